# shellcheck shell=bash
# Fetches a release of Ceph into a cache folder, and runs its programs. Nothing is installed on the machine.
#
# Release 16 is Debian 12's own, so its packages are only unpacked. The others get a chroot, which needs root.

ceph_cache=${XDG_CACHE_HOME:-$HOME/.cache}/srfc
ceph_packages=(ceph-mon ceph-osd ceph-common radosgw libradospp-dev jq)

packaged() { "${from_packages[@]}" "$@"; }

unpack_packages() {
  local state=$ceph_root/apt needed deb
  local apt=(-qq -o "Dir::State::Lists=$state/lists" -o "Dir::Cache=$state" -o "APT::Sandbox::User=$(id -un)" -o Acquire::Retries=3)
  mkdir -p "$state"/{lists,archives}/partial
  apt-get "${apt[@]}" update
  mapfile -t needed < <(apt-get "${apt[@]}" install -s --no-install-recommends "${ceph_packages[@]}" |
    awk '/^Inst (lib|python|ceph)/ {print $2}')
  (cd "$state/archives" && apt-get "${apt[@]}" download "${ceph_packages[@]}" ceph-base librados-dev "${needed[@]}")
  for deb in "$state"/archives/*.deb; do dpkg-deb -x "$deb" "$ceph_root"; done
  rm -rf "$state"
}

# use_release 16: sets $ceph_root, $ceph_libs (as the programs see it), $ceph_version and $from_packages.
use_release() {
  ceph_root=$ceph_cache/ceph-$1
  ceph_libs=$ceph_root/usr/lib/$(g++ -print-multiarch)
  ceph_programs=$ceph_root/usr/bin
  from_packages=(env "LD_LIBRARY_PATH=$ceph_libs:$ceph_libs/ceph:${ceph_libs/\/usr\/lib\//\/lib\/}"
    "PYTHONPATH=$ceph_root/usr/lib/python3/dist-packages" "PATH=$ceph_root/usr/bin:/usr/bin:/bin")
  if ! { packaged radosgw --version && packaged jq --version && [[ -e $ceph_root/complete ]]; } >/dev/null 2>&1; then
    say "fetching Ceph $1"
    rm -rf --one-file-system "$ceph_root"
    unpack_packages
    touch "$ceph_root/complete"
  fi
  ceph_version=$(packaged ceph-osd --version | cut -d' ' -f3)
}
