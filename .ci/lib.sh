# shellcheck shell=bash
# Sourced by each step: strict mode, the repository as the working folder, and a scratch folder.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

fail() {
  echo "FAILED: $*" >&2
  exit 1
}

# Tools that the steps fetch are kept here.
tool_cache=${XDG_CACHE_HOME:-$HOME/.cache}/srfc

# debian_packages NAME...: installs those that are missing. Steps that run side by side take turns.
debian_packages() {
  dpkg -s "$@" >/dev/null 2>&1 && return
  local sudo=()
  [[ $EUID == 0 ]] || sudo=(sudo)
  mkdir -p "$tool_cache"
  flock "$tool_cache/apt.lock" "${sudo[@]}" apt-get update -qq
  flock "$tool_cache/apt.lock" "${sudo[@]}" env DEBIAN_FRONTEND=noninteractive \
    apt-get install -y -qq --no-install-recommends "$@" >/dev/null
}

# conda_packages FOLDER ARGUMENT...: installs packages from conda-forge in $tool_cache/FOLDER, once.
conda_packages() {
  local folder=$tool_cache/$1
  shift
  [[ $(cat "$folder/.installed" 2>/dev/null) != "$*" ]] || return 0
  command -v micromamba >/dev/null || fail "this step needs micromamba, to install $* from conda-forge"
  rm -rf "$folder"
  micromamba create --quiet --yes --prefix "$folder" --override-channels --channel conda-forge "$@"
  echo "$*" >"$folder/.installed"
}

# python_tools GROUP...: puts these dependency groups of python/pyproject.toml on the PATH.
python_tools() {
  local venv=$tool_cache/python
  python3 -c 'import ensurepip' 2>/dev/null || debian_packages python3-venv
  [[ -x $venv/bin/pip ]] || python3 -m venv "$venv"
  PATH=$venv/bin:$PATH
  export PIP_DISABLE_PIP_VERSION_CHECK=1
  pip install --quiet 'pip>=25.1'
  pip install --quiet "${@/#/--group=python/pyproject.toml:}"
}
