// Works both from eval, and saved as _whatif in a directory of $fpath.
import { shellWord } from '../../text/quote.js';
import { subcommandWords } from '../subcommands.js';
import { type Flag, LISTED_IDS, type Place, PLACES, type Source, WANTS_VALUE } from './model.js';

const ACTIONS = {
  files: 'file:_files',
  directories: 'directory:_files -/',
  users: 'user:_users',
  sandboxes: 'sandbox:_whatif_sandboxes',
  commits: 'commit:{_whatif_listed COMMIT}',
  commands: 'command:_command_names -e',
  text: 'value: ',
};

const action = (source: Source): string =>
  typeof source === 'string' ? ACTIONS[source] : `value:(${source.join(' ')})`;

function specifications({ forms, help, repeatable, value }: Flag): string[] {
  const exclusion = repeatable ? '*' : `(${forms.join(' ')})`;
  const attachment = (form: string): string => (value ? (form.startsWith('--') ? '=' : '+') : '');
  return forms.map(
    (form) =>
      `${exclusion}${form}${attachment(form)}[${help.replace(/[[\]:]/g, '\\$&')}]${value ? `:${action(value)}` : ''}`,
  );
}

function branch({ name, flags, operand }: Place): string {
  const operands =
    operand === 'text' ? [] : [name === 'run' ? '1:command:_whatif_first' : `1:${action(operand)}`];
  return `    ${name}) _arguments -s \\\n${[...flags.flatMap(specifications), ...operands].map((word) => `      ${shellWord(word)}`).join(' \\\n')} ;;`;
}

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
${PLACES.slice(1)
  .map(({ name, help }) => `    ${shellWord(`${name}:${help}`)}`)
  .join('\n')}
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
${PLACES.map(branch).join('\n')}
  esac
}

if [[ $funcstack[1] == _whatif ]]; then _whatif "$@"; else compdef _whatif whatif; fi`;
