# shellcheck shell=bash
# What the scripts share. Sourcing it stops on errors and sets $top to the checkout.
set -euo pipefail
top=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)

fail() {
  echo "$1" >&2
  exit 1
}

# Python's caches would be root's, and the user could not delete the checkout.
as_root() {
  if ((EUID == 0)); then "$@"; else sudo env PYTHONDONTWRITEBYTECODE=1 "$@"; fi
}

# install_packages LIST...: installs what is missing from those files in scripts/packages/.
install_packages() {
  local list package wanted=() missing=()
  for list; do
    mapfile -t -O "${#wanted[@]}" wanted < <(sed 's/#.*//' "$top/scripts/packages/$list" | xargs -n1)
  done
  if ! command -v apt-get >/dev/null; then
    echo "No apt-get here. Assuming the equivalents of these packages: ${wanted[*]}" >&2
    return
  fi
  for package in "${wanted[@]}"; do
    [[ $(dpkg-query -Wf '${db:Status-Status}' "$package" 2>/dev/null) == installed* ]] ||
      missing+=("$package")
  done
  ((${#missing[@]})) || return 0
  echo "Installing ${missing[*]}" >&2
  as_root apt-get update -qq
  as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends \
    -o DPkg::Lock::Timeout=300 -o Dpkg::Use-Pty=0 "${missing[@]}"
}

# configure FOLDER [OPTION...]: sets up a build folder in the checkout, or changes its options.
configure() {
  local folder=$top/$1
  shift
  if [[ ! -e $folder/build.ninja ]]; then
    meson setup "$folder" "$top" "$@"
  elif (($#)); then
    meson configure "$folder" "$@"
  fi
}

# compile FOLDER [TARGET...]
compile() {
  ninja -C "$top/$1" -j "$(nproc)" "${@:2}"
}

# test_as_root FOLDER [ARGUMENT...]: `meson test`, which needs root to mount nodes. The logs stay
# the user's.
test_as_root() {
  local folder=$top/$1 status=0
  as_root meson test -C "$folder" --no-rebuild --print-errorlogs "${@:2}" || status=$?
  as_root chown -R --reference="$folder" "$folder/meson-logs"
  return "$status"
}
