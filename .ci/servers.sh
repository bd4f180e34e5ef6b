# shellcheck shell=bash
# Three servers on 127.0.0.1, which rclone knows as s3:, sftp: and dav:. Source it after rclone.sh, and call
# start_servers. They stop when the script ends.
: "${scratch:?}"
# shellcheck source=../integrations/ceph/cluster/cluster.sh
source integrations/ceph/cluster/cluster.sh

declare -A port_of=() pid_of=()
secret=$(head -c 15 /dev/urandom | base32)
ssh_home=$scratch/ssh
sshd_package=${tool_cache:?}/openssh-server

# family PID: the process and all that descend from it.
family() {
  local child
  echo "$1"
  for child in $(pgrep --parent "$1"); do family "$child"; done
}

# signal_server KIND SIGNAL
signal_server() {
  local members
  mapfile -t members < <(family "${pid_of[$1]}")
  kill "-$2" "${members[@]}" 2>/dev/null || true
}

have_ended() { [[ $(ps -o state= -p "$*") != *[A-Y]* ]]; }

kill_server() {
  signal_server "$1" KILL
  until have_ended "${pid_of[$1]}"; do sleep 0.1; done
  unset "pid_of[$1]"
}

stop_servers() {
  local kind
  for kind in "${!pid_of[@]}"; do kill_server "$kind"; done
  stop_cluster
  rm -rf "$scratch"
}

# sshd runs unpacked and without root, for an account that only it can see.
prepare_sftp() {
  local user=$EUID group
  group=$(id -g)
  as_sftp_user=()
  if ((EUID == 0)); then
    user=65534 group=65534
    as_sftp_user=(setpriv --reuid "$user" --regid "$group" --clear-groups)
  fi
  [[ -x $sshd_package/usr/sbin/sshd ]] || fail "sshd is not unpacked; run .ci/install"
  mkdir "$ssh_home"
  cp "$sshd_package/usr/sbin/sshd" "$ssh_home"
  ssh-keygen -q -t ed25519 -N '' -f "$ssh_home/host"
  ssh-keygen -q -t ed25519 -N '' -f "$scratch/key"
  cp "$scratch/key.pub" "$ssh_home/allowed"
  echo "[127.0.0.1]:${port_of[sftp]} $(<"$ssh_home/host.pub")" >"$scratch/known_hosts"
  echo "tester:*:$user:$group::$ssh_home:/bin/sh" >"$ssh_home/passwd"
  echo "tester:*:$group:" >"$ssh_home/group"
  cat >"$ssh_home/config" <<END
ListenAddress 127.0.0.1:${port_of[sftp]}
HostKey $ssh_home/host
AuthorizedKeysFile $ssh_home/allowed
AuthenticationMethods publickey
DisableForwarding yes
PidFile none
StrictModes no
Subsystem sftp /usr/lib/openssh/sftp-server -e -l INFO 2>>$ssh_home/log
END
  chown -R "$user:$group" "$ssh_home"
  chmod 711 "$scratch"
}

start_server() {
  case $1 in
    s3)
      start_gateway
      port_of[s3]=${s3_endpoint:?}
      port_of[s3]=${port_of[s3]##*:}
      pid_of[s3]=${pids[gateway]}
      unset 'pids[gateway]'
      ;;
    sftp)
      "${as_sftp_user[@]}" env LD_PRELOAD=libnss_wrapper.so NSS_WRAPPER_PASSWD="$ssh_home/passwd" \
        NSS_WRAPPER_GROUP="$ssh_home/group" "$ssh_home/sshd" -D -e -f "$ssh_home/config" >>"$scratch/sshd.log" 2>&1 &
      pid_of[sftp]=$!
      ;;
    dav)
      rclone serve webdav "$scratch/dav" --addr "127.0.0.1:${port_of[dav]}" --user tester --pass "$secret" \
        >>"$scratch/dav.log" 2>&1 &
      pid_of[dav]=$!
      ;;
  esac
  disown "${pid_of[$1]}"
  await "$1 listens" is_listening "${port_of[$1]}"
}

start_servers() {
  trap stop_servers EXIT
  trap 'fail "interrupted, or out of time"' INT TERM
  prepare_cluster 16
  start_cluster 1
  start_server s3
  port_of[sftp]=$(free_port)
  prepare_sftp
  start_server sftp
  port_of[dav]=$(free_port)
  mkdir "$scratch/dav"
  start_server dav
  cat >"$RCLONE_CONFIG" <<END
[s3]
type = s3
provider = Ceph
env_auth = false
endpoint = ${s3_endpoint:?}
access_key_id = ${s3_access_key:?}
secret_access_key = ${s3_secret_key:?}

[sftp]
type = sftp
host = 127.0.0.1
port = ${port_of[sftp]}
user = tester
key_file = $scratch/key
known_hosts_file = $scratch/known_hosts
shell_type = unix
md5sum_command = md5sum
sha1sum_command = sha1sum

[dav]
type = webdav
url = http://127.0.0.1:${port_of[dav]}
vendor = other
user = tester
pass = $(rclone obscure "$secret")
END
}

# The bytes that a server says it has given out so far.
bytes_served() {
  case $1 in
    s3) sed -n 's/.*"GET [^"]*" 20[06] \([0-9]*\) .*/\1/p' "$work/gateway.log" ;;
    sftp) sed -n 's/.*close ".*" bytes read \([0-9]*\) .*/\1/p' "$ssh_home/log" ;;
    dav) sed -n 's/^wchar: //p' "/proc/${pid_of[dav]}/io" ;;
  esac | awk '{sum += $1} END {printf "%.0f\n", sum}'
}
