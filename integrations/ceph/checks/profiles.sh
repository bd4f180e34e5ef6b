# shellcheck shell=bash
# What the monitor refuses, and the plugin's advice.

# refused WORDS ARGUMENT...
refused() {
  local said
  if said=$(ceph "${@:2}" 2>&1); then fail "ceph ${*:2} was accepted"; fi
  [[ $said == *"$1"* ]] || fail "ceph ${*:2} gave: $said"
}

refused_profile() { refused "$1" osd erasure-code-profile set bad plugin=srfc "${@:2}"; }

# Sets $min_size.
check_profiles() {
  local stripe_unit
  say "bad profiles are refused by the monitor"
  refused_profile "too few" shards=9
  refused_profile "unknown" profile=fast
  refused_profile "not a setting" spied-node=4
  refused_profile "whole number" locality=-1
  refused_profile "message-shards" k=5
  refused_profile "plaintext" spied-nodes=0 spied-repairs=0
  refused_profile "lose the data" profile=paper shards=11
  refused_profile "127" shards=200
  refused_profile "false or true" wide-repair=maybe
  refused_profile "cannot be encoded apart" profile=compact
  refused_profile "cannot be encoded apart" compact=true
  refused_profile "alignment" stripe_unit=0
  refused_profile "128 MiB" field=binary stripe_unit=512M
  ((release >= 20)) || refused_profile "not a setting" crush-osds-per-failure-domain=2

  quietly ceph osd erasure-code-profile set advice plugin=srfc "${code[@]}"
  read -r min_size stripe_unit < <(ceph osd erasure-code-profile get advice -f json |
    jq -r '[."advised-min_size", ."advised-stripe_unit"] | @tsv')
  ((min_size == n - survives && 61440 % stripe_unit == 0)) || fail "the advice was $min_size and $stripe_unit"
}
