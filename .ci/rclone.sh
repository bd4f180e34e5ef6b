# shellcheck shell=bash
# What the checks of remotes share. Source it after lib.sh.
: "${scratch:?}" "${tool_cache:?}"

# rclone is told each address and key, and nothing else that it might follow.
unset "${!RCLONE_@}" "${!AWS_@}" SSH_AUTH_SOCK SRFC_REMOTE_TIMEOUT
export RCLONE_CONFIG=$scratch/rclone.conf RCLONE_CACHE_DIR=$scratch/cache AWS_EC2_METADATA_DISABLED=true
export AWS_CONFIG_FILE=/dev/null AWS_SHARED_CREDENTIALS_FILE=/dev/null
touch "$RCLONE_CONFIG"

# use_rclone debian|current
use_rclone() {
  case $1 in
    debian) ;;
    current) PATH=$tool_cache/servers/bin:$PATH ;;
    *) fail "the rclone is debian or current, not $1" ;;
  esac
  rclone version | sed -n 1p
}

# Builds the command and its tests, puts the one on the PATH, and sets $suite to the other.
use_debug_build() {
  suite=$(cargo test --no-run --test cli 2>&1 | sed -n 's/.*Executable.*(\(.*\))/\1/p') || fail "the tests do not build"
  suite=$(realpath "$suite")
  PATH=$(realpath "${CARGO_TARGET_DIR:-target}/debug"):$PATH
}

# run_suite REMOTE:PATH TEST
run_suite() {
  echo "[${SECONDS}s] $1: $2"
  SRFC_TEST_REMOTE=$1/$2 "$suite" --exact "places::$2" >said 2>&1 || true
  grep -q '^test result: ok. 1 passed' said || fail "$(<said)"
}

# outcome STATUS WORDS ARGUMENT...: srfc must end so, and say that. Its standard output is left alone.
outcome() {
  local wanted=$1 words=$2 status=0
  shift 2
  timeout --foreground 180 srfc "$@" 2>said || status=$?
  if [[ $status != "$wanted" ]] || ! grep -qE -e "$words" said <(echo); then fail "srfc $*: exit $status: $(<said)"; fi
}

# expect STATUS WORDS ARGUMENT...: the words may be in its standard output too.
expect() {
  outcome "$1" '' "${@:3}" >printed
  grep -qE -e "$2" said printed || fail "srfc ${*:3}: $(cat said printed)"
}

# Makes watched/rclone, which notes each call. It kills its caller at the rename that $STOP_AT counts to.
make_watched_rclone() {
  mkdir "$scratch/watched"
  cat >"$scratch/watched/rclone" <<END
#!/bin/sh
echo "\$1" >>"$scratch/calls"
if [ "\$1" = moveto ] && [ "\$(grep -c moveto "$scratch/calls")" -ge "\${STOP_AT:-9999}" ]; then exec kill -KILL "\$PPID"; fi
exec "$(command -v rclone)" "\$@"
END
  chmod +x "$scratch/watched/rclone"
}

is_listening() { grep -q "$(printf '0100007F:%04X 00000000:0000 0A' "$1")" /proc/net/tcp; }
