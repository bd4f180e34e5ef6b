# shellcheck shell=bash
# Builds the plugin and the test's own programs, with the release's compiler and headers.

# build_program NAME FLAG...
build_program() {
  packaged g++ -std=c++20 -Wall -Wextra -Werror -idirafter "$ceph_include" "$here/checks/$1.cpp" -L"$ceph_libs" \
    "${@:2}" -lrados -o "$work/$1"
}

build_plugin() {
  say "building the plugin for Ceph $ceph_version"
  local build=(make --silent --no-print-directory -C "$here" BUILD="$work/plugins" CEPH_INCLUDE="$ceph_include"
    CXX="$(printf '%q ' "${from_packages[@]}") g++")
  if "${build[@]}" CEPH_VERSION=19.2.0 2>/dev/null; then fail "the plugin built for a release that it does not know"; fi
  "${build[@]}" CEPH_VERSION="$ceph_version"
  local install=("${build[@]}" install PLUGIN_DIR="$work/installed")
  if "${install[@]}" CEPH_VERSION="$ceph_version.1" 2>/dev/null; then fail "the plugin was installed for another version"; fi
  "${install[@]}" CEPH_VERSION="$ceph_version"
  build_program read_ranges
}

check_calls() {
  say "calling the plugin as an OSD does, over many codes and losses"
  build_program osd_calls -O1 -rdynamic -DSRFC_CEPH_MAJOR="$release"
  packaged "$work/osd_calls" "$work/plugins" || fail "an OSD would crash, or give wrong bytes"
}

time_calls() {
  build_program timing -O2 -rdynamic -DSRFC_CEPH_MAJOR="$release"
  packaged "$work/timing" "$work/plugins"
}

# With the plugin preloaded, an OSD that was upgraded without it stops at once and says why. The others start.
check_stale_plugin() {
  say "an OSD does not start with a plugin of another version"
  local preload=(--osd_erasure_code_plugins "jerasure srfc")
  mkdir "$work/stale"
  cp "$work/plugins/libec_jerasure.so" "$work/stale"
  LC_ALL=C sed "s/${ceph_version//./\\.}/${ceph_version/./-}/" "$work/plugins/libec_srfc.so" >"$work/stale/libec_srfc.so"
  stop_osds TERM 0
  # Ceph writes its log on another thread, and on a busy machine may exit before that has run.
  local tries=0
  until grep -aqs "expected plugin.*libec_srfc.so version $ceph_version" "$work/stale/said"; do
    ((++tries <= 20)) || fail "it said: $(<"$work/stale/said")"
    local status=0
    packaged timeout 120 ceph-osd -i 0 -f "${preload[@]}" --erasure_code_dir "$work/stale" &>"$work/stale/said" || status=$?
    ((status != 0 && status != 124)) || fail "the OSD ran"
  done
  launch osd.0 ceph-osd -i 0 "${preload[@]}"
  await "every OSD is up" all_up
}
