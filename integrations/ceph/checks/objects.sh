# shellcheck shell=bash
# RADOS objects in a healthy pool of each plugin: exact reads, speed, one replaced OSD, and what a thief finds.

sizes=(0 1 4095 368641 5000003 67108864)
objects=("${sizes[@]}" marked)
figures=()

# get NAME: fails if the read does, and ends the test if it gives a wrong byte.
get() {
  rm -f "$work/got"
  if rados -p "$pool" get "$1" "$work/got" 2>/dev/null; then
    cmp "$work/got" "$work/objects/$1" || fail "$1 came back wrong from $pool"
  else
    [[ ! -s $work/got ]] || cmp -n "$(stat -c %s "$work/got")" "$work/got" "$work/objects/$1" || fail "a wrong byte"
    return 1
  fi
}

# get_exactly NAME...: whole, and by range.
get_exactly() {
  local name
  for name in "$@"; do
    get "$name" || fail "cannot read $name"
    packaged timeout 240 "$work/read_ranges" "$pool" "$name" "$work/objects/$name" || fail "cannot read $name by range"
  done
}

put() { rados -p "$pool" put "$1" "$work/objects/$1"; }

# Each pool has a marker of its own, since a store keeps what was deleted.
make_objects() {
  local size
  marker=PLAINTEXT-MARKER-OF-$pool
  mkdir -p "$work/objects"
  for size in "${sizes[@]}"; do head -c "$size" /dev/urandom >"$work/objects/$size"; done
  seq --format "$marker %.0f" 5000 >"$work/objects/marked"
}

# The median MB/s of five runs of a command that moves 64 MiB.
speed() {
  local start
  for _ in 1 2 3 4 5; do
    start=$(date +%s%N)
    "$@"
    echo $((67108864000 / ($(date +%s%N) - start)))
  done | sort -n | sed -n 3p
}

shard_digest() {
  local name
  for name in 1 368641 67108864; do stored "$1" "$name" get-bytes; done >"$work/shard"
  (($(stat -c %s "$work/shard") > 1000000)) || fail "cannot read the stored shard"
  sha256sum <"$work/shard"
}

# Replaces the OSD of shard 1 with an empty one, and leaves it stopped. Sets $shards_read and $recovery_seconds from
# the primary's log.
replace_an_osd() {
  local osd=${osd_of[1]} primary=osd.${osd_of[0]} before
  local log=$work/$primary.log
  stop_osds TERM "$osd"
  before=$(shard_digest 1)
  quietly ceph tell "$primary" config set debug_ms 1
  : >"$log"
  replace_osds "$osd"
  quietly ceph tell "$primary" config set debug_ms 0
  shards_read=$(grep -a -- '--> ' "$log" | grep -ao "MOSDECSubOpRead(${pg}s[0-9]*" | sort -u | wc -l)
  recovery_seconds=$(grep -aE 'MOSDECSubOpRead\(|MOSDPGPushReply\(' "$log" | sed -n '1p;$p' | cut -d' ' -f1 |
    date -f - +%s.%N | awk 'NR == 1 {start = $1} END {printf "%.2f", $1 - start}')
  stop_osds TERM "$osd"
  [[ $(shard_digest 1) == "$before" ]] || fail "the new OSD has other bytes than the old one had"
}

digest_of() { stored 1 "$1" dump | jq -r '.info.flags | if index("data_digest") then "kept" else "not kept" end'; }

# look_for_marker MARKER [TEXT...]: sets $marked_osds. A store in memory reaches its files only when it stops.
look_for_marker() {
  [[ $store != memstore ]] || stop_osds TERM "${all_osds[@]}"
  search_osds "$@"
  marked_osds=${holders[$1]}
  [[ $store != memstore ]] || bring_back "${all_osds[@]}"
}

# Everything that both plugins go through.
exercise() {
  local name write read
  say "$pool: writing and reading objects"
  make_objects
  for name in "${objects[@]}"; do put "$name"; done
  get_exactly "${objects[@]}"
  write=$(speed put 67108864)
  read=$(speed rados -p "$pool" get 67108864 /dev/null)
  quietly ceph tell "osd.${osd_of[0]}" config set osd_skip_data_digest true
  rados -p "$pool" put undigested "$work/objects/marked"
  quietly ceph tell "osd.${osd_of[0]}" config set osd_skip_data_digest false
  say "$pool: replacing an OSD"
  replace_an_osd
  digests="$(digest_of marked) by default, $(digest_of undigested) with osd_skip_data_digest"
  bring_back "${osd_of[1]}"
  deep_scrub
  say "$pool: looking for the marker"
  look_for_marker "$marker"
  figures+=("$(printf '%-9s %10s %10s %11s %12s %17s' "$pool" "$write" "$read" "$recovery_seconds" "$shards_read" "$marked_osds of $n")")
}

check_jerasure_objects() {
  new_pool jerasure plugin=jerasure "k=$rank" "m=$((n - rank))" stripe_unit=61440
  exercise
  ((shards_read == rank && marked_osds > 0)) || fail "jerasure read $shards_read shards, and $marked_osds OSDs hold the marker"
  remove_pool
}

# Leaves the pool `srfc` for the other checks, and sets $default_min_size.
check_srfc_objects() {
  new_pool srfc plugin=srfc "${code[@]}" stripe_unit=61440
  default_min_size=$(ceph osd pool get srfc min_size -f json | jq .min_size)
  ((default_min_size == k + 1)) || fail "Ceph's default min_size is $default_min_size"
  quietly ceph osd pool set srfc min_size "$min_size"
  exercise
  ((shards_read == locality && marked_osds == 0)) || fail "srfc read $shards_read shards, and $marked_osds OSDs hold the marker"
  findings+=("min_size: $min_size advised, $default_min_size by Ceph's default. The plaintext's CRC is $digests.")
}

check_pool_settings() {
  say "srfc: settings that change how an OSD reads"
  quietly ceph osd pool set srfc fast_read 1
  get_exactly 5000003
  quietly ceph osd pool set srfc fast_read 0
  ((release >= 20)) || return 0
  refused "not currently supported" osd pool set srfc allow_ec_optimizations true
  quietly ceph tell "osd.${osd_of[0]}" config set osd_ec_partial_reads false
  get_exactly 5000003
  quietly ceph tell "osd.${osd_of[0]}" config set osd_ec_partial_reads true
  # The pools of the later checks are made under this.
  quietly ceph tell mon.a config set osd_pool_default_flag_ec_optimizations true
}
