# shellcheck shell=bash
# Completes bfdxd, bfdxctl and bfdx-bench from their own --help, so it is never out of date.

_bfdx_subcommands() {
  sed -nE '/^Subcommands:/,$ s/^  ([a-z][-a-z]*).*/\1/p' <<<"$1"
}

# Each flag on a line, with = after one that takes a value.
_bfdx_flags() {
  sed -nE 's/^ {2,6}(-[a-z], ?)?(--[-a-z0-9,]+)( [A-Z]+([ :=]|$))?.*/\2\3/p' <<<"$1" | sed 's/ .*/=/; s/,/\n/g'
}

_bfdx() {
  local current=$2 previous=$3 word help flags value_follows=
  local -a command=("$1")
  COMPREPLY=()
  help=$("$1" --help 2>/dev/null) || return
  flags=$(_bfdx_flags "$help")

  # Only words that the program lists as subcommands are ever passed to it.
  for word in "${COMP_WORDS[@]:1:COMP_CWORD-1}"; do
    if [[ $value_follows ]]; then
      [[ $word == = ]] || value_follows=
    elif grep -qxF -e "$word=" <<<"$flags"; then
      value_follows=yes
    elif [[ $word ]] && _bfdx_subcommands "$help" | grep -qxF -e "$word"; then
      command+=("$word")
      help=$("${command[@]}" --help 2>/dev/null)
      flags+=$'\n'$(_bfdx_flags "$help")
    fi
  done

  if [[ $previous =~ ^(-c|--config|-s|--socket|--key-file|--file)$ ]]; then
    compopt -o default 2>/dev/null
  elif [[ $value_follows ]]; then
    return
  elif [[ $current == -* ]]; then
    mapfile -t COMPREPLY < <(compgen -W "${flags//=/}" -- "$current")
  else
    mapfile -t COMPREPLY < <(compgen -W "$(_bfdx_subcommands "$help")" -- "$current")
  fi
}

complete -F _bfdx bfdxd bfdxctl bfdx-bench
