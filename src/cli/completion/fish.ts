// The completion script for fish: a `complete` rule for each flag and operand of each subcommand.
import { subcommandWords } from '../subcommands.js';
import { type Flag, LISTED_IDS, type Place, PLACES, type Source, WANTS_VALUE } from './model.js';

/** The arguments of `complete` that offer each source. */
const CANDIDATES = {
  files: '-F',
  directories: "-a '(__fish_complete_directories)'",
  users: "-a '(__fish_complete_users)'",
  sandboxes: "-a '(__whatif_sandboxes)'",
  commits: "-a '(__whatif_listed COMMIT)'",
  undone: "-a '(__whatif_listed UNDONE)'",
  subjects: "-a '(__whatif_sandboxes; __whatif_listed COMMIT; __whatif_listed UNDONE)'",
  commands: "-a '(__whatif_command)'",
  text: '',
};

const quote = (text: string): string => `'${text.replace(/['\\]/g, '\\$&')}'`;

function candidates(source: Source): string {
  if (typeof source === 'string') return CANDIDATES[source];
  return `-a ${quote(source.join(' '))}`;
}

/** A rule that holds while the cursor is at `place`: in a subcommand, "paths" or "command". */
function rule(place: string, ...words: string[]): string {
  return ['complete -c whatif -n', quote(`__whatif_at ${place}`), ...words].join(' ');
}

function flagRule(place: string, { forms, help, value }: Flag): string {
  const words = forms.map((form) =>
    form.startsWith('--') ? `-l ${form.slice(2)}` : `-s ${form.slice(1)}`,
  );
  // Both mean that the flag requires a value. With -x, that is no file.
  if (value) words.push(value === 'files' ? '-r' : '-x', candidates(value));
  return rule(place, ...words, `-d ${quote(help)}`);
}

function placeRules({ name, flags, operand }: Place): string[] {
  const rules = flags.map((flag) => flagRule(name, flag));
  if (operand !== 'text') rules.push(rule(name, candidates(operand)));
  return rules;
}

const subcommandRules = PLACES.filter(({ name }) => name !== 'run').map(({ name, help }) =>
  rule('run', `-a ${name} -d ${quote(help)}`),
);

export const script = `# fish completion for whatif

# Prints where the cursor is: in a subcommand, among its "paths", or in the "command", followed by its words so far.
function __whatif_place
  set -l words (commandline -opc)
  set -l name run
  set -e words[1]
  while set -q words[1]
    if string match -qr -- '${WANTS_VALUE}' $words[1]
      set -e words[1]
    else if test "$words[1]" != --; and string match -q -- '-*' $words[1]
    else if test $name = run; and contains -- $words[1] ${subcommandWords().join(' ')}
      set name $words[1]
    else if contains $name run check
      test "$words[1]" = --; and set -e words[1]
      printf '%s\\n' command (string escape -- $words)
      return
    else if test "$words[1]" = --
      set name paths
      break
    end
    set -e words[1]
  end
  echo $name
end

function __whatif_at
  set -l place (__whatif_place)
  test $place[1] = $argv[1]
end

function __whatif_command
  set -l place (__whatif_place)
  set -l word (commandline -ct)
  test $place[1] = run; and test -z "$word"; and return
  set -e place[1]
  complete --do-complete=(string join -- ' ' $place "$word")
end

function __whatif_listed
  command whatif list 2> /dev/null | awk -v table=$argv[1] '${LISTED_IDS}'
end

function __whatif_sandboxes
  if string match -q -- '*/*' (commandline -ct)
    __fish_complete_directories
  else
    __whatif_listed SANDBOX
  end
end

complete -c whatif -e
complete -c whatif -f
${rule('paths', CANDIDATES.files)}
${rule('command', CANDIDATES.commands)}
${subcommandRules.join('\n')}
${PLACES.flatMap(placeRules).join('\n')}`;
