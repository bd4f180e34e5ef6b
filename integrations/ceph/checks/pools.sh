# shellcheck shell=bash
# Pools of one placement group, and what their OSDs store.

# With as many OSDs as shards, CRUSH needs many tries to give each shard its own.
let_crush_use_every_osd() {
  quietly ceph osd getcrushmap -o "$work/crush"
  quietly packaged crushtool -i "$work/crush" --set-choose-total-tries 1000 -o "$work/crush"
  quietly ceph osd setcrushmap -i "$work/crush"
}

query() { packaged timeout 10 python3 "$ceph_programs/ceph" tell "$pg" query | jq -er "$1"; }
is_clean() { query ".state == \"active+clean\" and ([.acting[] | select(. < $n)] | length) == $n"; }
settle() { await "$pool is clean" is_clean; }

# use_pool NAME: sets $pool, its one placement group $pg, and $osd_of, the OSD of each shard. Every OSD must be up.
use_pool() {
  local osds
  pool=$1
  read -r pg osds < <(ceph osd map "$pool" any -f json | jq -r '"\(.pgid) \(.up | join(" "))"')
  read -ra osd_of <<<"$osds"
}

# new_pool NAME SETTING...
new_pool() {
  quietly ceph osd erasure-code-profile set "$1" crush-failure-domain=osd "${@:2}"
  quietly ceph osd pool create "$1" 1 1 erasure "$1"
  use_pool "$1"
  settle
}

remove_pool() { quietly ceph osd pool rm "$pool" "$pool" --yes-i-really-really-mean-it; }

# choose_victims SHARD...: sets $victims to the OSDs that hold these shards.
choose_victims() {
  local shard
  victims=()
  for shard in "$@"; do victims+=("${osd_of[shard]}"); done
}

bring_back() {
  start_osds "$@"
  await "every OSD is up" all_up
  settle
}

# Puts empty OSDs in the place of these stopped ones.
replace_osds() {
  local id
  for id in "$@"; do
    rm -r "$work/osd.$id"
    quietly ceph osd destroy-actual "$id" --yes-i-really-mean-it
  done
  new_osds "$@"
  await "every OSD is up" all_up
  settle
}

deep_scrub() {
  local before
  before=$(query .info.history.last_deep_scrub_stamp)
  : >"$work/cluster.txt"
  if ((release < 20)); then
    quietly ceph tell "$pg" deep_scrub
    quietly ceph tell "$pg" scrub
  else
    quietly ceph tell "$pg" deep-scrub
  fi
  await "the deep scrub is done" grep -aq " $pg.* deep-scrub [0-9o]" "$work/cluster.txt"
  grep -aq " $pg.* deep-scrub ok" "$work/cluster.txt" || fail "the deep scrub found errors"
  query ".info.stats.stat_sum.num_scrub_errors == 0 and .info.history.last_deep_scrub_stamp != \"$before\"" >/dev/null
}

# stored SHARD NAME COMMAND: looks at an object in the store of a stopped OSD.
stored() {
  packaged ceph-objectstore-tool --no-mon-config --type "$store" --data-path "$work/osd.${osd_of[$1]}" \
    --pgid "${pg}s$1" "${@:2}" 2>/dev/null
}

# tar skips the holes, and gives status 1 for a file that changes meanwhile.
files_of_osd() { tar --create --sparse --directory "$work/osd.$1" . 2>/dev/null || (($? == 1)); }

# search_osds TEXT...: sets holders[TEXT] to the number of OSDs that have it anywhere in their files, as a thief would
# find it. OSDs in memory must be stopped.
declare -A holders
search_osds() {
  local id text
  for id in "${all_osds[@]}"; do
    files_of_osd "$id" | { LC_ALL=C grep -aoF "${@/#/--regexp=}" || (($? == 1)); } | sort -u
  done >"$work/found"
  for text in "$@"; do holders[$text]=$(grep -cxF "$text" "$work/found" || true); done
}
