# Bash completion for cscam. Commands, options and choices come from the program itself.
# shellcheck shell=bash

# _cscam_values VALUE_NAME WORD: what an option with such a value can take.
_cscam_values() {
  local kind kinds
  IFS='|' read -ra kinds <<<"${1%%[*}"
  for kind in "${kinds[@]}"; do
    case $kind in
      USER) compgen -u -- "$2" ;;
      GROUP) compgen -g -- "$2" ;;
      COMMAND) compgen -c -- "$2" | sort -u ;;
      FILE | IMAGE) compgen -f -- "$2" ;;
      NODE | DEVICE) [[ $1 == *FILE* ]] || compgen -f -X '!/dev/video*' -- "${2:-/dev/video}" ;;
      *[[:upper:]]*) ;;
      *) compgen -W "$kind" -- "$2" ;;
    esac
  done
}

_cscam_offers() {
  local program=${1/#\~/$HOME} word=$2 previous=$3 command=${COMP_WORDS[1]} list rows value
  # Bash makes three words of --option=value.
  if [[ $previous == = ]]; then previous=${COMP_WORDS[COMP_CWORD - 2]}; fi
  if [[ $word == = ]]; then word=; fi

  list=$("$program" --list-options 2>/dev/null) || return
  if ((COMP_CWORD == 1)) || [[ $command == help ]]; then
    compgen -W "$(cut -f1 <<<"$list" | uniq) --help --version" -- "$word"
    return
  fi
  if [[ " ${COMP_WORDS[*]:0:COMP_CWORD} " == *" -- "* ]]; then
    if [[ $command == run && $previous == -- ]]; then value=COMMAND; else value=FILE; fi
    _cscam_values "$value" "$word"
    return
  fi

  rows=$(awk -F'\t' -v command="$command" '$1 == command' <<<"$list")
  value=$(awk -F'\t' -v option="$previous" '$2 != "" && $2 == option { print $3 }' <<<"$rows")
  if [[ $value ]]; then
    _cscam_values "$value" "$word"
  elif [[ $word != -* && $(head -n1 <<<"$rows" | cut -f3) =~ SOURCE|IN\ OUT ]]; then
    _cscam_values FILE "$word"
  elif [[ $word != -* && $command == simulate ]]; then
    value=$(head -n1 <<<"$rows" | cut -f3)
    _cscam_values "${value##* }" "$word"
  else
    compgen -W "$(cut -f2 <<<"$rows") --help" -- "$word"
  fi
}

_cscam() {
  mapfile -t COMPREPLY < <(_cscam_offers "$@")
}

complete -o filenames -F _cscam cscam
