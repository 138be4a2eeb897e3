// The completion script for bash. It needs nothing that the bash 3.2 of macOS lacks. With the
// bash-completion package, the command after `whatif` completes as it would alone.
import { subcommandWords } from '../subcommands.js';
import { LISTED_IDS, type Place, PLACES, type Source, WANTS_VALUE } from './model.js';

/** The shell command that adds a source's candidates. */
function offer(source: Source): string {
  if (typeof source === 'string') return `_whatif_offer ${source}`;
  return `_whatif_offer words '${source.join(' ')}'`;
}

function offerOperand({ name, operand }: Place): string {
  if (name !== 'run') return offer(operand);
  // Before a letter is typed, all the programs on the PATH would bury the subcommands.
  return `${offer(subcommandWords())}; [[ -z $word ]] || ${offer(operand)}`;
}

/** One subcommand's `case` branch. $place is "option", "operand", or a flag that wants a value. */
function caseBranch(place: Place): string {
  const lines = [`    ${place.name})`, '      case $place in'];
  for (const { forms, value } of place.flags) {
    if (value) lines.push(`        ${forms.join('|')}) ${offer(value)} ;;`);
  }
  const allForms = place.flags.flatMap(({ forms }) => forms);
  lines.push(
    `        option) ${offer(allForms)} ;;`,
    `        operand) ${offerOperand(place)} ;;`,
    '      esac ;;',
  );
  return lines.join('\n');
}

// `_whatif` reads the words before the cursor to find the subcommand (`name`), a flag that still
// wants its value (`place`), and whether "--" has come (`ended`). Then it offers what fits there.
export const script = `# bash completion for whatif

_whatif_offer() {
  local found candidate
  case $1 in
    words) found=$(compgen -W "$2" -- "$word") ;;
    files) found=$(compgen -f -- "$word") ;;
    directories) found=$(compgen -d -- "$word") ;;
    users) found=$(compgen -u -- "$word") ;;
    commands) found=$(compgen -c -- "$word") ;;
    sandboxes) if [[ $word == */* ]]; then _whatif_offer directories; else _whatif_offer listed SANDBOX; fi ;;
    commits) _whatif_offer listed COMMIT ;;
    undone) _whatif_offer listed UNDONE ;;
    subjects) _whatif_offer sandboxes; _whatif_offer commits; _whatif_offer undone ;;
    listed) found=$(command whatif list 2> /dev/null | awk -v table="$2" '${LISTED_IDS}' | awk -v start="$word" 'substr($0, 1, length(start)) == start') ;;
  esac
  case $1 in files|directories|commands) compopt -o filenames 2> /dev/null ;; esac
  while IFS= read -r candidate; do
    [[ -z $candidate ]] || COMPREPLY+=("$candidate")
  done <<< "\${found-}"
}

_whatif() {
  local word=\${COMP_WORDS[COMP_CWORD]} name=run place= ended= at wants_value='${WANTS_VALUE}'
  COMPREPLY=()
  for ((at = 1; at < COMP_CWORD; at++)); do
    local earlier=\${COMP_WORDS[at]}
    # bash breaks --name=a:b into five words.
    if [[ $earlier == [=:] ]]; then
      place=\${place:--}
    elif [[ -n $place ]]; then
      place=
    elif [[ -z $ended && $earlier == -- ]]; then
      ended=1
    elif [[ -z $ended && $earlier =~ $wants_value ]]; then
      place=$earlier
    elif [[ -z $ended && $earlier == -* ]]; then
      :
    elif [[ -z $ended && $name == run && " ${subcommandWords().join(' ')} " == *" $earlier "* ]]; then
      name=$earlier
    elif [[ $name == run || $name == check ]]; then
      if declare -F _command_offset > /dev/null; then _command_offset "$at"; else _whatif_offer files; fi
      return 0
    fi
  done

  [[ $word != = ]] || word=
  [[ $place != -[!-]?* ]] || place=-\${place: -1}
  if [[ -n $ended ]]; then
    if [[ $name == run || $name == check ]]; then _whatif_offer commands; else _whatif_offer files; fi
    return 0
  fi
  if [[ -z $place ]]; then
    if [[ $word == -* ]]; then place=option; else place=operand; fi
  fi
  case $name in
${PLACES.map(caseBranch).join('\n')}
  esac
  return 0
}

complete -F _whatif whatif`;
