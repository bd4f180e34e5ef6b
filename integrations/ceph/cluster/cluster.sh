# shellcheck shell=bash
# Starts and stops a Ceph cluster on 127.0.0.1, in a temporary folder. Source it from a script in strict mode:
#
#     trap stop_cluster EXIT
#     prepare_cluster 16    # the release; this makes $work
#     start_cluster 1       # the number of OSDs
#     start_gateway         # see gateway.sh
source "$(dirname "${BASH_SOURCE[0]}")/packages.sh"
source "$(dirname "${BASH_SOURCE[0]}")/gateway.sh"

declare -A pids=()
work=

say() { echo "[${SECONDS}s] $*"; }

fail() {
  echo "FAILED: $*" >&2
  exit 1
}

ceph() { packaged timeout 120 python3 "$ceph_programs/ceph" "$@"; }
rados() { packaged timeout "${patience:-240}" rados "$@"; }
jq() { packaged jq "$@"; }

quietly() {
  local said
  said=$("$@" 2>&1) || fail "$* said: $said"
}

# await WHAT COMMAND...
await() {
  local deadline=$((SECONDS + 240))
  until "${@:2}" >/dev/null 2>&1; do
    ((SECONDS < deadline)) || fail "timed out waiting until $1"
    kill -0 "${pids[@]}" || fail "a daemon died while waiting until $1"
    sleep 0.5
  done
}

# Below the ports that the kernel hands out, and above those that OSDs take.
free_port() {
  local port
  until port=$((20000 + RANDOM % 10000)) && ! grep -q "$(printf ':%04X ' "$port")" /proc/net/tcp; do :; done
  echo "$port"
}

# launch NAME COMMAND...: in the foreground of a child, so that its pid is the daemon's.
launch() {
  "${from_packages[@]}" "${@:2}" -f >>"$work/$1.out" 2>&1 &
  pids[$1]=$!
}

# prepare_cluster RELEASE [FOLDER...]: Ceph's programs see $work and these folders, and load plugins from $work/plugins.
prepare_cluster() {
  work=$(mktemp -d)
  use_release "$1" "$work" "${@:2}"
  mkdir "$work/plugins"
  packaged find "$ceph_libs/ceph/erasure-code" -name 'libec_*.so' -exec cp -t "$work/plugins" {} +
}

# write_configuration STORE COPIES
write_configuration() {
  export CEPH_CONF=$work/ceph.conf
  unset CEPH_ARGS
  cat >"$CEPH_CONF" <<CONF
[global]
fsid = $fsid
mon_host = [$mon_address]
public_addr = 127.0.0.1
cluster_addr = 127.0.0.1
ms_bind_msgr1 = false
auth_cluster_required = none
auth_service_required = none
auth_client_required = none
ms_mon_client_mode = crc
keyring = /dev/null
run_dir = $work
crash_dir = $work/crash
log_file = $work/\$name.log
mon_cluster_log_file = $work/cluster.txt
mon_data = $work/mon
mon_data_avail_crit = 0
mon_allow_pool_delete = true
mon_osd_down_out_interval = 0
paxos_propose_interval = 0.1
erasure_code_dir = $work/plugins
osd_erasure_code_plugins = jerasure
plugin_dir = $ceph_libs/ceph
osd_class_dir = $ceph_libs/rados-classes
osd_data = $work/osd.\$id
osd_objectstore = $1
memstore_device_bytes = 8589934592
bluestore_block_size = 17179869184
osd_fast_shutdown = false
osd_crush_chooseleaf_type = 0
osd_op_num_shards = 1
osd_op_queue = wpq
osd_pool_default_size = $2
osd_pool_default_min_size = 1
osd_pool_default_pg_num = 1
osd_pool_default_pg_autoscale_mode = off
osd_scrub_load_threshold = 100
osd_scrub_backoff_ratio = 0
osd_recovery_sleep_hdd = 0
osd_recovery_sleep_hybrid = 0
osd_heartbeat_grace = 120
[client]
log_file = /dev/null
admin_socket =
CONF
}

start_osds() {
  local id
  for id in "$@"; do launch "osd.$id" ceph-osd -i "$id"; done
}

format_osd() {
  local uuid
  uuid=$(</proc/sys/kernel/random/uuid)
  mkdir "$work/osd.$1"
  quietly ceph osd new "$uuid" "$1"
  quietly packaged ceph-osd -i "$1" --mkfs --osd-uuid "$uuid" --no-mon-config
}

new_osds() {
  local id formatting=()
  for id in "$@"; do
    format_osd "$id" &
    formatting+=($!)
  done
  for id in "${formatting[@]}"; do wait "$id"; done
  start_osds "$@"
}

# stop_osds SIGNAL ID...: a store in memory is written to its folder on TERM, and lost on KILL.
stop_osds() {
  local id
  for id in "${@:2}"; do kill "-$1" "${pids[osd.$id]}"; done
  for id in "${@:2}"; do
    wait "${pids[osd.$id]}" 2>/dev/null || [[ $1 == KILL ]] || fail "osd.$id did not stop cleanly"
    unset "pids[osd.$id]"
  done
  quietly ceph osd down "${@:2}"
}

all_up() { [[ $(ceph osd stat -f json | jq .num_up_osds) == "$osd_count" ]]; }

# start_cluster OSDS [STORE [COPIES]]: the store is memstore or bluestore, and a replicated pool keeps that many copies.
start_cluster() {
  osd_count=$1
  store=${2:-memstore}
  fsid=$(</proc/sys/kernel/random/uuid)
  mon_address=v2:127.0.0.1:$(free_port)
  write_configuration "$store" "${3:-1}"
  quietly packaged monmaptool --create --fsid "$fsid" --addv a "[$mon_address]" "$work/monmap"
  quietly packaged ceph-mon -i a --mkfs --monmap "$work/monmap"
  launch mon ceph-mon -i a --public-addr "$mon_address"
  mapfile -t all_osds < <(seq 0 $((osd_count - 1)))
  new_osds "${all_osds[@]}"
  await "every OSD is up" all_up
  quietly ceph osd set noout
}

no_daemon_crashed() {
  kill -0 "${pids[@]}" || fail "a daemon has died"
  if grep -aE 'FAILED ceph_assert|Caught signal' "$work"/*.log "$work"/*.out; then fail "a daemon crashed"; fi
}

stop_cluster() {
  [[ -n $work ]] || return 0
  grep -ahE -m3 'FAILED ceph_assert|Caught signal' "$work"/*.log >&2 2>/dev/null || true
  if ((${#pids[@]})); then
    kill -KILL "${pids[@]}" || true
    wait "${pids[@]}" || true
  fi 2>/dev/null
  pids=()
  rm -rf "$work"
  work=
}
