# shellcheck shell=bash
# Installs the packages of the lists in scripts/packages/, with apt, dnf or pacman.
# Each package manager has the same four functions.

apt_has() { [[ $(dpkg-query -Wf '${db:Status-Status}' "$1" 2>/dev/null) == installed* ]]; }
apt_offers() { LC_ALL=C apt-cache policy "$1" 2>/dev/null | grep 'Candidate: [^(]' >/dev/null; }
apt_refresh() { as_root apt-get update -qq; }
apt_install() {
  as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends \
    -o DPkg::Lock::Timeout=300 -o Dpkg::Use-Pty=0 "$@"
}

dnf_has() { rpm --query --quiet --whatprovides "$1"; }
dnf_offers() { [[ $(dnf --assumeyes --quiet repoquery --whatprovides "$1" 2>/dev/null) ]]; }
dnf_refresh() { :; }
dnf_install() { as_root dnf install --assumeyes --setopt=install_weak_deps=False "$@"; }

pacman_has() { pacman --deptest "$1" >/dev/null; }
pacman_offers() { pacman --sync --info "$1" &>/dev/null; }
# Arch does not support new package lists without an upgrade, and that is the user's decision.
pacman_refresh() { :; }
pacman_install() {
  as_root pacman --sync --needed --noconfirm "$@" ||
    fail "pacman failed. If its package lists are old, run 'sudo pacman -Syu' and try again."
}

# Goes by the package database too, since a system can have another one's tool installed.
package_manager() {
  if command -v apt-get >/dev/null && apt_has dpkg; then
    echo apt
  elif command -v dnf >/dev/null && dnf_has rpm; then
    echo dnf
  elif command -v pacman >/dev/null && pacman_has pacman; then
    echo pacman
  fi
}

# packages_in MANAGER LIST...: that manager's names, one on each line.
packages_in() {
  local -A columns=([apt]=0 [dnf]=1 [pacman]=2)
  local list cells names
  for list in "${@:2}"; do
    while read -ra cells; do
      names=${cells[${columns[$1]}]--}
      [[ ${cells[0]-#} == '#'* || $names == - ]] || printf '%s\n' "${names//,/$'\n'}"
    done <"${top:?}/scripts/packages/$list"
  done
}

# on_offer MANAGER NAME...: those that the distribution has.
on_offer() {
  local name
  for name in "${@:2}"; do
    if "$1_offers" "$name"; then echo "$name"; fi
  done
}

# install_packages LIST...: installs what is missing. It asks for root only if something is.
install_packages() {
  local manager name wanted required=() optional=()
  manager=$(package_manager)
  if [[ -z $manager ]]; then
    mapfile -t wanted < <(packages_in apt "$@")
    echo "This system has no apt, dnf or pacman, so nothing is installed. These are the packages" \
      "needed, by Debian's names; those with '?' are optional: ${wanted[*]}" >&2
    return
  fi
  mapfile -t wanted < <(packages_in "$manager" "$@" | sort -u)
  for name in "${wanted[@]}"; do
    if "${manager}_has" "${name%'?'}"; then
      continue
    elif [[ $name == *'?' ]]; then
      optional+=("${name%'?'}")
    else
      required+=("$name")
    fi
  done
  [[ ${required[*]} || $(on_offer "$manager" "${optional[@]}") ]] || return 0

  # An unrelated repository that fails must not stop us; the install says if ours did.
  ("${manager}_refresh") || true
  mapfile -t optional < <(on_offer "$manager" "${optional[@]}")
  echo "Installing with $manager: ${required[*]} ${optional[*]}" >&2
  ((${#required[@]} == 0)) || "${manager}_install" "${required[@]}"
  ((${#optional[@]} == 0)) || ("${manager}_install" "${optional[@]}") ||
    echo "Going on without these optional packages: ${optional[*]}" >&2
}
