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
  build_program read_ranges
}

check_calls() {
  say "calling the plugin as an OSD does, over many codes and losses"
  build_program osd_calls -rdynamic -DSRFC_CEPH_MAJOR="$release"
  packaged "$work/osd_calls" "$work/plugins/libec_srfc.so" || fail "an OSD would crash, or give wrong bytes"
}
