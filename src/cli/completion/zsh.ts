// The completion script for zsh. It works both from `eval`, and saved as _whatif in a directory
// of $fpath.
import { shellWord } from '../../base/text/quote.js';
import { subcommandWords } from '../subcommands.js';
import { type Flag, LISTED_IDS, type Place, PLACES, type Source, WANTS_VALUE } from './model.js';

/** For each source, the "message:action" that `_arguments` takes. */
const ACTIONS = {
  files: 'file:_files',
  directories: 'directory:_files -/',
  users: 'user:_users',
  sandboxes: 'sandbox:_whatif_sandboxes',
  commits: 'commit:{_whatif_listed COMMIT}',
  undone: 'commit:{_whatif_listed UNDONE}',
  subjects: 'sandbox or commit:{_whatif_sandboxes; _whatif_listed COMMIT; _whatif_listed UNDONE}',
  commands: 'command:_command_names -e',
  text: 'value: ',
};

function action(source: Source): string {
  if (typeof source === 'string') return ACTIONS[source];
  return `value:(${source.join(' ')})`;
}

/** The specifications of a flag for `_arguments`, one for each of its forms. */
function flagSpecs({ forms, help, repeatable, value }: Flag): string[] {
  // A flag that cannot be repeated rules out all its own forms.
  const exclusion = repeatable ? '*' : `(${forms.join(' ')})`;
  const description = `[${help.replace(/[[\]:]/g, '\\$&')}]`;
  return forms.map((form) => {
    if (!value) return `${exclusion}${form}${description}`;
    // The value is the next word, or follows in the same one: --name=box, -Nbox.
    const attachment = form.startsWith('--') ? '=' : '+';
    return `${exclusion}${form}${attachment}${description}:${action(value)}`;
  });
}

function operandSpecs({ name, operand }: Place): string[] {
  if (operand === 'text') return [];
  return name === 'run' ? ['1:command:_whatif_first'] : [`1:${action(operand)}`];
}

/** One subcommand's `case` branch. */
function caseBranch(place: Place): string {
  const specs = [...place.flags.flatMap(flagSpecs), ...operandSpecs(place)];
  const lines = specs.map((spec) => `      ${shellWord(spec)}`);
  return `    ${place.name}) _arguments -s \\\n${lines.join(' \\\n')} ;;`;
}

const subcommandLines = PLACES.filter(({ name }) => name !== 'run').map(({ name, help }) => {
  const entry = shellWord(`${name}:${help}`);
  return `    ${entry}`;
});

// `_whatif` finds the subcommand among the words before the cursor, and takes it out of them. From
// the first word of a command on, that command's own completion takes over.
export const script = `#compdef whatif

_whatif_listed() {
  local -a ids
  ids=(\${(f)"$(command whatif list 2> /dev/null | awk -v table=$1 '${LISTED_IDS}')"})
  compadd -a ids
}

_whatif_sandboxes() {
  if [[ $PREFIX == */* ]]; then _files -/; else _whatif_listed SANDBOX; fi
}

_whatif_first() {
  local -a subcommands=(
${subcommandLines.join('\n')}
  )
  local result=1
  _describe subcommand subcommands && result=0
  [[ -n $PREFIX ]] && _command_names -e && result=0
  return result
}

_whatif() {
  local name=run at MATCH MBEGIN MEND wants_value='${WANTS_VALUE}'
  local -a match mbegin mend
  for ((at = 2; at < CURRENT; at++)); do
    if [[ $words[at] =~ $wants_value ]]; then
      ((at++))
    elif [[ $words[at] == -?* && $words[at] != -- ]]; then
      continue
    elif [[ $name == run && $words[at] == (${subcommandWords().join('|')}) ]]; then
      name=$words[at]
      words[at]=()
      ((at--, CURRENT--))
    elif [[ $name == (run|check) ]]; then
      [[ $words[at] == -- ]] && ((at++))
      words=("\${(@)words[at,-1]}")
      ((CURRENT -= at - 1))
      _normal
      return
    elif [[ $words[at] == -- ]]; then
      _files
      return
    fi
  done
  case $name in
${PLACES.map(caseBranch).join('\n')}
  esac
}

if [[ $funcstack[1] == _whatif ]]; then _whatif "$@"; else compdef _whatif whatif; fi`;
