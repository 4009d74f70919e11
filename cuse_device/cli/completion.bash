# Bash completion for cscam. Options and their choices come from --help, so they cannot go stale.
# shellcheck shell=bash

_cscam() {
  local program=$1 word=$2 previous=$3 command=${COMP_WORDS[1]} help value
  # Bash makes three words of --option=value.
  if [[ $previous == = ]]; then previous=${COMP_WORDS[COMP_CWORD - 2]}; fi
  if [[ $word == = ]]; then word=; fi

  if ((COMP_CWORD == 1)); then
    mapfile -t COMPREPLY < <(
      compgen -W 'run serve feed convert status formats doctor --help --version' -- "$word")
    return
  fi

  if [[ $command == run && " ${COMP_WORDS[*]:0:COMP_CWORD} " == *" -- "* ]]; then
    mapfile -t COMPREPLY < <(compgen "$([[ $previous == -- ]] && echo -c || echo -f)" -- "$word" | sort -u)
    return
  fi

  help=$("$program" "$command" --help 2>/dev/null)
  value=$(awk -v option="$previous" '$1 == option && /^  --[^ ]+ [^ ]/ { print $2 }' <<<"$help")
  mapfile -t COMPREPLY < <(
    case $value in
      USER) compgen -u -- "$word" ;;
      GROUP) compgen -g -- "$word" ;;
      COMMAND) compgen -c -- "$word" ;;
      NODE | DEVICE*) compgen -f -X '!/dev/video*' -- "${word:-/dev/video}" ;;
      '')
        if [[ $word == -* || $command != @(feed|convert) ]]; then
          compgen -W "$(grep -oP '^  (-h,)?\K--[a-z-]+' <<<"$help")" -- "$word"
        else
          compgen -f -- "$word"
        fi
        ;;
      *)
        compgen -W "$(tr '|' '\n' <<<"$value" | grep -x '[[:lower:]-]*')" -- "$word"
        if [[ $value == *@(FILE|IMAGE)* ]]; then compgen -f -- "$word"; fi
        ;;
    esac
  )
}

complete -o filenames -F _cscam cscam
