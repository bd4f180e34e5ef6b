# shellcheck shell=bash
# An RBD image whose data is in an srfc pool with allow_ec_overwrites.

rbd() { packaged timeout 240 rbd --no-progress "$@"; }

write_randomly() { packaged timeout 240 "$work/rbd_writes" images disk "$work/disk" "$marker" "$1" || fail "the image is wrong"; }

# stripe_changes OLD NEW: for each chunk of a stored shard, the percentage of its bytes that differ.
stripe_changes() {
  { cmp --verbose "$1" "$2" || true; } |
    awk -v chunk="$chunk" '{changed[int(($1 - 1) / chunk)]++} END {for (i = 0; i < 3; i++) printf "%d ", (100 * changed[i] + chunk - 1) / chunk}'
}

# save_shards NAME SHARD...
save_shards() {
  local shard
  choose_victims "${@:2}"
  stop_osds TERM "${victims[@]}"
  for shard in "${@:2}"; do stored "$shard" overwritten get-bytes >"$work/$1.$shard"; done
  bring_back "${victims[@]}"
}

# A change of one byte must change all of that stripe's pads, which shard 0 is one of, and so all of a parity.
check_fresh_pads() {
  local shard first middle last chunk
  chunk=$(($(ceph osd pool ls detail -f json | jq ".[] | select(.pool_name == \"$pool\") | .stripe_width") / k))
  head -c $((3 * k * chunk)) /dev/zero | rados -p "$pool" put overwritten -
  save_shards old 0 $((n - 1))
  printf x | rados -p "$pool" put overwritten - --offset $((k * chunk + 100))
  save_shards new 0 $((n - 1))
  for shard in 0 $((n - 1)); do
    read -r first middle last <<<"$(stripe_changes "$work/old.$shard" "$work/new.$shard")"
    ((first == 0 && middle >= 98 && last == 0)) || fail "an overwrite changed $first%, $middle% and $last% of shard $shard's stripes"
  done
}

check_rbd() {
  say "rbd: random writes"
  build_program rbd_writes -lrbd
  quietly ceph osd pool create images 1 1 replicated
  new_pool blocks plugin=srfc "${code[@]}"
  quietly ceph osd pool set blocks min_size "$min_size"
  quietly ceph osd pool set blocks allow_ec_overwrites true
  quietly rbd create images/disk --size 16M --data-pool blocks
  truncate --size 16M "$work/disk"
  marker=PLAINTEXT-MARKER-OF-RBD
  write_randomly 1
  cp "$work/disk" "$work/snapshot"
  quietly rbd snap create images/disk@before

  say "rbd: more writes with an OSD lost, and then its replacement"
  choose_victims "${fatal_set[@]}"
  stop_osds KILL "${victims[0]}"
  write_randomly 2
  replace_osds "${victims[0]}"
  # With overwrites, a deep scrub compares no content. But without the rest of a fatal set, no read can do without
  # the rebuilt shard, and any wrong byte in it changes the data.
  stop_osds TERM "${victims[@]:1}"
  rbd export images/disk - | cmp - "$work/disk" || fail "the image came back wrong"
  rbd export images/disk@before - | cmp - "$work/snapshot" || fail "the snapshot came back wrong"
  bring_back "${victims[@]:1}"
  grep -aq "$marker" "$work/disk" || fail "the image has no marker to look for"
  look_for_marker "$marker"
  ((marked_osds == 0)) || fail "$marked_osds OSDs hold the plaintext of an image"

  say "rbd: an overwrite takes fresh pads"
  check_fresh_pads
  findings+=("RBD: an image and its snapshot were exact when read through a rebuilt OSD, and an overwrite took fresh pads for its stripe.")
}
