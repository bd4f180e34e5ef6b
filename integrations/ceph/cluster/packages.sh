# shellcheck shell=bash
# Fetches a release of Ceph into a cache folder, and runs its programs. Nothing is installed on the machine.
#
# Release 16 is Debian 12's own, so its packages are only unpacked. The others get a chroot, which needs root.

ceph_cache=${XDG_CACHE_HOME:-$HOME/.cache}/srfc
ceph_packages=(ceph-mon ceph-osd ceph-common radosgw libradospp-dev librbd-dev jq)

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

# Makes a chroot of this Debian suite, from the mirror that apt is set up with.
bootstrap() {
  local own mirror
  own=$(sed -n 's/^VERSION_CODENAME=//p' /etc/os-release)
  mirror=$(apt-get indextargets --no-release-info --format "\$(REPO_URI)" "Release: $own" | sed -n 1p)
  [[ -n $mirror ]] || fail "apt has no mirror for $own"
  # What debootstrap mounts goes away with these namespaces.
  unshare --mount --pid --kill-child debootstrap --variant=minbase "$1" "$ceph_root" "$mirror" || return
  printf '#!/bin/sh\nexit 101\n' | install /dev/stdin "$ceph_root/usr/sbin/policy-rc.d" || return
  packaged env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends \
    -o Acquire::Retries=3 -o Dpkg::Options::=--force-unsafe-io "${ceph_packages[@]}" g++ || return
  packaged apt-get clean
}

use_unpacked() {
  ceph_libs=$ceph_root/usr/lib/$(g++ -print-multiarch)
  ceph_programs=$ceph_root/usr/bin
  ceph_include=$ceph_root/usr/include
  from_packages=(env "LD_LIBRARY_PATH=$ceph_libs:$ceph_libs/ceph:${ceph_libs/\/usr\/lib\//\/lib\/}"
    "PYTHONPATH=$ceph_root/usr/lib/python3/dist-packages" "PATH=$ceph_programs:/usr/bin:/bin")
  if ! { [[ -e $ceph_root/complete ]] && packaged radosgw --version && packaged jq --version; } >/dev/null 2>&1; then
    say "fetching Ceph's packages"
    rm -rf --one-file-system "$ceph_root"
    unpack_packages
  fi
}

# use_chroot SUITE FOLDER...
use_chroot() {
  ((EUID == 0)) || fail "this release runs in a chroot, which needs root"
  ceph_libs=/usr/lib/$(g++ -print-multiarch)
  ceph_programs=/usr/bin
  ceph_include=/usr/include
  from_packages=("$(realpath "$(dirname "${BASH_SOURCE[0]}")")/in-chroot" "$ceph_root" "${@:2}" --)
  [[ ! -e $ceph_root/complete ]] || return 0
  for _ in 1 2; do
    say "making a chroot of Debian $1"
    rm -rf --one-file-system "$ceph_root"
    mkdir -p "$ceph_root"
    if bootstrap "$1" >"$ceph_root.log" 2>&1; then return; fi
  done
  fail "cannot make the chroot: $(tail "$ceph_root.log")"
}

# use_release RELEASE FOLDER...: makes `packaged` run that release's programs, which then see these folders. Sets
# $ceph_version, and $ceph_programs, $ceph_libs and $ceph_include as those programs see them.
use_release() {
  ceph_root=$ceph_cache/ceph-$1
  case $1 in
    16) use_unpacked ;;
    18) use_chroot trixie "${@:2}" ;;
    20) use_chroot sid "${@:2}" ;;
    *) fail "the releases are 16, 18 and 20" ;;
  esac
  touch "$ceph_root/complete"
  ceph_version=$(packaged ceph-osd --version | cut -d' ' -f3)
  [[ $ceph_version == "$1".* ]] || fail "Debian now has Ceph $ceph_version where it had $1"
}
