# shellcheck shell=bash
# What the scripts share. Sourcing it stops on errors, sets $top to the checkout, and answers --help
# with the comment at the top of the script.
set -euo pipefail
top=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
source "$top/scripts/packages.sh"

print_help() {
  sed -n '2,/^[^#]/s/^# \?//p' "$0"
}

if [[ ${1-} == --help || ${1-} == -h ]]; then
  print_help
  exit
fi

fail() {
  echo "$1" >&2
  exit 1
}

# The command keeps our CSCAM_ variables. Python's caches would be root's, and the user could not
# delete the checkout.
as_root() {
  local name kept=(PYTHONDONTWRITEBYTECODE=1)
  if ((EUID == 0)); then
    "$@"
    return
  fi
  command -v sudo >/dev/null || fail "There is no sudo here, and this needs root: $*"
  for name in "${!CSCAM_@}"; do kept+=("$name=${!name}"); done
  sudo env "${kept[@]}" "$@"
}

# A warning is an error in CI alone: a user's compiler may know warnings that ours did not.
warnings_option() {
  if [[ ${CI-} ]]; then echo -Dwerror=true; else echo -Dwerror=false; fi
}

# configure FOLDER [OPTION...]: sets up a build folder in the checkout, or changes its options.
# A unity build, which compiles each library as one file, takes half the time.
configure() {
  local folder=$top/$1
  shift
  if [[ ! -e $folder/build.ninja ]]; then
    meson setup "$folder" "$top" -Dunity=on -Dunity_size=100 "$@"
  elif (($#)); then
    meson configure "$folder" "$@"
  fi
}

# compile FOLDER [TARGET...]
compile() {
  ninja -C "$top/$1" -j "$(nproc)" "${@:2}"
}

# Builds the camera alone, in build/, and puts `cscam` on the PATH.
build_cscam() {
  [[ -e $top/build/build.ninja ]] || configure build -Dtests=false
  compile build programs
  PATH=$top/build/cuse_device/cli:$PATH
}

# Whether the tests can mount FUSE nodes, as root. In a default container they cannot.
can_mount() {
  [[ -e /dev/fuse ]] && { ((EUID == 0)) || command -v sudo >/dev/null; } &&
    as_root unshare --mount true 2>/dev/null
}

# run_tests FOLDER [ARGUMENT...]: `meson test`, as root if that lets it mount nodes. The logs stay
# the user's.
run_tests() {
  local folder=$top/$1 status=0
  local command=(env PATH="$PATH:/usr/sbin:/sbin"
    meson test -C "$folder" --no-rebuild --print-errorlogs "${@:2}")
  if ! can_mount; then
    "${command[@]}"
    return
  fi
  as_root "${command[@]}" || status=$?
  as_root chown -R --reference="$folder" "$folder/meson-logs"
  return "$status"
}
