# shellcheck shell=bash
# Servers on 127.0.0.1 with the habits of cloud providers. Source it after rclone.sh, and call start_providers.
#
#   weed:   SeaweedFS, whose bucket `kept` keeps old versions      ftp:    vsftpd, which hides names with a dot
#   s3:     SeaweedFS behind mocks/relay.py                        dav:    a WebDAV server behind the same
#   b2:     mocks/b2.py                                            drive:  mocks/oauth.py
#   safe:   crypt on the folder safe                               cut:    chunker on the folder cut
: "${scratch:?}" "${tool_cache:?}"

mocks=$PWD/.ci/mocks
servers=()

stop_providers() {
  kill -KILL "${servers[@]}" 2>/dev/null || true
  wait 2>/dev/null
  rm -rf "$scratch"
}

# await WORDS COMMAND...
await() {
  local deadline=$((SECONDS + 120))
  until "${@:2}" >/dev/null 2>&1; do
    ((SECONDS < deadline)) || fail "timed out waiting until $1: $(tail "$scratch/servers.log")"
    sleep 0.2
  done
}

launch() {
  "$@" >>"$scratch/servers.log" 2>&1 </dev/null &
  servers+=($!)
}

# The first of ten free ports, below those that the other checks take.
free_ports() {
  local first
  until first=$((12000 + RANDOM % 700 * 10)) && ! grep -f <(printf ':%04X \n' $(seq "$first" $((first + 9)))) -q /proc/net/tcp; do :; done
  echo "$first"
}

start_seaweed() {
  local at=$1 part flags=()
  for part in s3 master volume filer; do
    flags+=("-$part.port=$at" "-$part.port.grpc=$((at + 1))")
    at=$((at + 2))
  done
  mkdir "$scratch/weed"
  AWS_ACCESS_KEY_ID=tester AWS_SECRET_ACCESS_KEY=$secret launch "$tool_cache/servers/bin/weed" server -s3 \
    -ip=127.0.0.1 -dir="$scratch/weed" "${flags[@]}" -s3.port.iceberg=0 -master.volumeSizeLimitMB=256 -volume.max=64 \
    -volume.minFreeSpace=0 -master.electionTimeout=1s -filer.localSocket="$scratch/weed/filer" -s3.localSocket="$scratch/weed/s3"
}

# It runs unpacked and without root.
start_vsftpd() {
  local as_nobody=()
  mkdir -p "$scratch/ftp/up"
  cp "$tool_cache/vsftpd/usr/sbin/vsftpd" "$scratch/ftp"
  cat >"$scratch/ftp/config" <<END
listen=YES
listen_address=127.0.0.1
listen_port=$1
run_as_launching_user=YES
seccomp_sandbox=NO
anonymous_enable=YES
ftp_username=nobody
anon_root=$scratch/ftp
write_enable=YES
anon_upload_enable=YES
anon_mkdir_write_enable=YES
anon_other_write_enable=YES
anon_world_readable_only=NO
END
  if ((EUID == 0)); then
    as_nobody=(setpriv --reuid 65534 --regid 65534 --clear-groups)
    chown -R 65534:65534 "$scratch/ftp"
    chmod 711 "$scratch"
  fi
  launch "${as_nobody[@]}" "$scratch/ftp/vsftpd" "$scratch/ftp/config"
}

start_providers() {
  local first s3 mock dav ftp port keys
  trap stop_providers EXIT
  secret=$(head -c 15 /dev/urandom | base32)
  s3=$(free_ports)
  until first=$(free_ports) && ((first != s3)); do :; done
  mock=$first dav=$((first + 1)) ftp=$((first + 2))
  mock_url=http://127.0.0.1:$mock
  mkdir "$scratch/dav"
  start_seaweed "$s3"
  start_vsftpd "$ftp"
  launch rclone serve webdav "$scratch/dav" --addr "127.0.0.1:$dav" --baseurl /dav
  launch python3 -B "$mocks/serve.py" "$mock" "$s3" "$dav"
  keys="type = s3
provider = Other
env_auth = false
access_key_id = tester
secret_access_key = $secret"
  cat >"$RCLONE_CONFIG" <<END
[weed]
$keys
endpoint = http://127.0.0.1:$s3

[s3]
$keys
endpoint = $mock_url

[dav]
type = webdav
url = $mock_url/dav

[ftp]
type = ftp
host = 127.0.0.1
port = $ftp
user = anonymous
pass = $(rclone obscure none)

[b2]
type = b2
account = tester
key = $secret
endpoint = $mock_url

[drive]
type = hidrive
client_id = tester
endpoint = $mock_url/oauth
auth_url = $mock_url/oauth/auth
token_url = $mock_url/oauth/token
token = {"access_token":"stale","refresh_token":"first","expiry":"2001-01-01T00:00:00Z"}

[safe]
type = crypt
remote = $scratch/safe
password = $(rclone obscure "$secret")
filename_encryption = off

[cut]
type = chunker
remote = $scratch/cut
chunk_size = 200k
END
  for port in "$mock" "$dav" "$ftp" "$s3"; do await "port $port is open" is_listening "$port"; done
  await "SeaweedFS takes a file" rclone copyto "$mocks/serve.py" weed:plain/ready
  rclone mkdir weed:kept
  rclone backend versioning weed:kept Enabled >/dev/null
  await "SeaweedFS has made room for the second bucket" rclone copyto "$mocks/serve.py" weed:kept/ready
}

# ask_mock PATH
ask_mock() { curl --silent --noproxy "*" "$mock_url/$1"; }
