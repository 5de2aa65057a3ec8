# Sourced by the run scripts. Package names are those of Debian and Ubuntu.

build_packages=(g++ make cmake libcli11-dev libutf8proc-dev zlib1g-dev libzstd-dev liblzma-dev libbz2-dev)

# Installs those of the named packages that are missing. On another system, only names them.
need_packages() {
  if ! command -v apt-get >/dev/null; then
    echo "This needs your system's equivalents of these Debian packages: $*" >&2
    return
  fi
  local package missing=() as_root=()
  for package; do
    [[ $(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null) == installed ]] || missing+=("$package")
  done
  ((${#missing[@]})) || return 0
  ((EUID == 0)) || as_root=(sudo)
  echo "Installing with apt-get: ${missing[*]}" >&2
  "${as_root[@]}" apt-get update -qq >&2
  "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "${missing[@]}" >&2
}

# An environment of the project's own, in build/python, with the packages of this file or of these names.
need_python_packages() {
  need_packages python3-venv python3-dev
  [[ -x build/python/bin/pip ]] || python3 -m venv build/python
  build/python/bin/pip install --quiet --disable-pip-version-check "$@"
}

cores=$(getconf _NPROCESSORS_ONLN)
