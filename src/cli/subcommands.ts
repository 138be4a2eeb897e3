// The one definition of whatif's subcommands, and of the options that each takes.
import {
  FILTER_OPTIONS,
  type OptionName,
  optionNamed,
  REPORT_FORMATS,
  RULE_OPTIONS,
} from '../sandbox/options/all.js';
import { namesIn } from '../sandbox/options/definition.js';
import { POLICY_OPTIONS } from '../sandbox/options/policy.js';
import { RUN_OPTION_NAMES } from '../sandbox/options/run.js';

export interface Subcommand {
  /** What follows the name and the options. */
  operands: string;
  help: string;
  /** Paragraphs for its --help and the man page. */
  about: readonly string[];
  options: readonly OptionName[];
  /** Where all would not fit one screen, the options that --help shows without --verbose. */
  mainOptions?: readonly OptionName[];
  /** For the options that mean something else here than their own help says. */
  optionHelp?: Partial<Record<OptionName, string>>;
  /** The choices for --format. */
  formats?: readonly string[];
  examples: readonly [line: string, meaning: string][];
}

/** Every subcommand takes these. */
export const COMMON: readonly OptionName[] = [
  'no-config',
  'quiet',
  'verbose',
  'color',
  'help',
  'version',
];
/** `try` takes these in front of anything, so they are let pass where they mean nothing. */
export const TOLERATED: readonly OptionName[] = ['union-helper'];

export const SHELLS = ['bash', 'zsh', 'fish'] as const;

const FILTERS = namesIn(FILTER_OPTIONS);
const RUNNING = [...RUN_OPTION_NAMES, 'layers'] as const;
const DECIDING = namesIn(POLICY_OPTIONS);
const COMMITTING = ['force', 'no-undo'] as const;
const PATHS = ['paths-from', 'null'] as const;
const MAIN_ACCESS = ['share', 'no-network', 'hide-secrets'] as const;
const MAIN_DECIDING = ['dry-run', 'confirm', 'merge', 'force', 'ignore', 'only'] as const;

export const SUBCOMMANDS = {
  run: {
    operands: "[--] COMMAND [ARG...] | 'SHELL LINE'",
    help: 'run in a sandbox, review, then commit or discard',
    about: [
      'The command runs for real, in a copy-on-write view of the machine. Nothing reaches your files until you commit, but a request to the web is real. Several arguments are run exactly as given; one is a shell line.',
      'Afterwards, answer y to commit, n to discard, d for the diff, p to pick, s for a shell in the sandbox, or k to keep it for later. With no terminal, the sandbox is kept.',
    ],
    options: [
      ...DECIDING,
      'directory',
      'name',
      'join',
      ...FILTERS,
      ...RUNNING,
      'watch',
      'pty',
      'record',
      'json',
      'null',
      'union-helper',
    ],
    mainOptions: ['yes', 'dry-run', 'keep', 'name', 'ignore', ...MAIN_ACCESS, 'profile', 'json'],
    examples: [
      ['whatif npm install left-pad', 'see what it changes, then decide'],
      ['curl -fsSL https://example.com/install.sh | whatif sh', 'try an installer'],
      ['whatif -y git clean -xfd', 'commit at once, but keep a way back: whatif undo'],
      ["whatif --dry-run 'rm -rf build && make'", 'only look'],
      ['whatif claude', 'an agent, with a checkpoint before each step'],
    ],
  },
  show: {
    operands: '[SANDBOX|COMMIT]',
    help: 'the whole review as text, in a pipe too',
    about: [
      "What the command did, each change with its impact, conflicts and notes. Nothing is cut to fit a screen, and nothing is asked. If no sandbox from here has changes, it shows this project's latest commit.",
    ],
    options: [...FILTERS, 'profile'],
    examples: [['whatif show', 'the latest sandbox from this directory']],
  },
  summary: {
    operands: '[SANDBOX|COMMIT]',
    help: 'list the changes; exit 1 when there are none',
    about: ['Prints one line a change, sorted, with the absolute path.'],
    options: [...FILTERS, 'since', 'profile', 'json', 'null'],
    examples: [['whatif summary --json', 'the latest sandbox from this directory, for a program']],
  },
  diff: {
    operands: '[SANDBOX|COMMIT] [-- PATH...]',
    help: 'show the changes as a unified diff',
    about: [
      'Shows modes, symlinks and renames as git does, through your pager on a terminal. To run the program diff in a sandbox: whatif -- diff A B',
    ],
    options: [...FILTERS, 'since', ...PATHS, 'profile'],
    examples: [['whatif diff -- package.json', 'one file of the latest sandbox']],
  },
  review: {
    operands: '[SANDBOX]',
    help: 'the interactive review again',
    about: ["Shows a kept sandbox's changes, and asks what to do with them."],
    options: [...FILTERS, ...DECIDING, 'profile'],
    mainOptions: ['yes', ...MAIN_DECIDING],
    examples: [['whatif review', 'decide about the latest sandbox from this directory']],
  },
  explore: {
    operands: '[SANDBOX]',
    help: 'a shell in that sandbox, or in a new one, then the review',
    about: [
      "The shell sees the sandbox's changes, and adds its own to them. Leave it with exit. If a command is running there, the shell joins it, and no review follows.",
    ],
    options: [...DECIDING, 'directory', 'name', ...FILTERS, ...RUNNING, 'watch', 'pty', 'record'],
    mainOptions: ['name', ...MAIN_ACCESS, 'profile'],
    examples: [['whatif explore', 'a shell whose changes you can take or leave']],
  },
  path: {
    operands: '[SANDBOX]',
    help: "print a directory with a frozen sandbox's project, for an editor",
    about: [
      'Edits there are changes of the sandbox, and a command that runs in it sees them at once. The directory lasts until all changes are committed or discarded.',
    ],
    options: [],
    examples: [['code "$(whatif path fix)"', 'open the sandbox fix']],
  },
  commit: {
    operands: '[SANDBOX] [-- PATH...]',
    help: 'apply, without asking; what is not chosen stays in the sandbox',
    about: [
      'A commit is all or nothing. It is refused if the host has changed one of its paths since the run, and "whatif undo" takes it back.',
      'With PATHs, it works in a frozen sandbox while a command runs there.',
    ],
    options: [
      'yes',
      'confirm',
      'dry-run',
      'merge',
      'branch',
      ...COMMITTING,
      ...FILTERS,
      ...PATHS,
      'profile',
      'json',
    ],
    mainOptions: [...MAIN_DECIDING, 'branch', 'no-undo', 'json'],
    examples: [
      ['whatif commit -- src', 'only what changed in src'],
      ['whatif commit --branch fix', 'as a git branch; your files stay as they are'],
      ['whatif commit --dry-run', 'print the plan and what stands in its way'],
    ],
  },
  discard: {
    operands: '[SANDBOX] [-- PATH...]',
    help: 'throw a sandbox, or some of its changes, away',
    about: ['With PATHs or filters, only those changes go, with whatever cannot do without them.'],
    options: ['yes', 'dry-run', ...FILTERS, ...PATHS],
    examples: [['whatif discard -- package-lock.json', 'drop one change, and keep the rest']],
  },
  checkpoint: {
    operands: '[SANDBOX]',
    help: "mark a sandbox's present state, and print its number",
    about: [
      'It works while a command runs, which is paused meanwhile. Called from inside a sandbox, it means that one. Each run in a sandbox of --name or -N ends with a checkpoint too.',
    ],
    options: ['message'],
    examples: [["whatif checkpoint -m 'tests pass'", 'in the latest sandbox from this directory']],
  },
  rewind: {
    operands: '[SANDBOX]',
    help: 'put a sandbox back to a checkpoint',
    about: [
      'Goes one step further back each time, to the nearest checkpoint in which the project differs, or to that of --to. What it leaves gets a checkpoint, so a rewind can be taken back. It works while a command runs, and from inside. Your own files are not touched.',
    ],
    options: ['to'],
    examples: [['whatif rewind --to 0', 'back to before its first run']],
  },
  allow: {
    operands: 'SANDBOX HOST:PORT',
    help: 'let a running command reach one more server',
    about: [
      'As --share HOST:PORT would have, until that command ends. It works under --allow-host too, and never from inside.',
    ],
    options: [],
    examples: [['whatif allow claude localhost:5432', 'the database on this machine, for real']],
  },
  export: {
    operands: '[SANDBOX] [-- PATH...]',
    help: 'write the changes as a patch, a shell script or a tar layer',
    about: [
      'A patch is for git apply, a script replays the changes with a POSIX shell, and a tar is a layer with whiteouts. Each says what it cannot carry. The sandbox stays.',
    ],
    options: ['format', 'output', 'force', ...FILTERS, ...PATHS, 'profile'],
    mainOptions: ['format', 'output', 'force', 'ignore', 'only'],
    formats: ['patch', 'script', 'tar'],
    examples: [
      ['whatif export --format patch -o fix.patch', 'for git apply'],
      ['whatif export --format script -o replay.sh', 'to read, edit and run elsewhere'],
    ],
  },
  undo: {
    operands: '[COMMIT]',
    help: "take a commit back; this project's latest if none is named",
    about: [
      'Brings back what the commit replaced or deleted, and removes what it added. It is refused if those paths have changed since. What it removes is kept for "whatif redo". COMMIT is an id from "whatif list".',
    ],
    options: ['yes', 'dry-run', ...COMMITTING, 'json'],
    examples: [['whatif undo', 'bring back what the latest commit replaced or deleted']],
  },
  redo: {
    operands: '[COMMIT]',
    help: 'bring back what an undo took; the latest in this project if none is named',
    about: [
      'It is refused if those paths have changed since the undo. COMMIT is the id that the commit has always had.',
    ],
    options: ['yes', 'dry-run', 'name', ...COMMITTING, 'json'],
    optionHelp: { name: 'make it the sandbox NAME instead, to merge or pick from' },
    examples: [
      ['whatif redo', 'take the latest undo back'],
      ['whatif redo --name again', 'as a sandbox; your files stay as they are'],
    ],
  },
  list: {
    operands: '[SANDBOX]',
    help: "kept sandboxes and undoable commits, or a sandbox's checkpoints",
    about: [
      "The first column is what the other subcommands take as SANDBOX, COMMIT or N. SIZE is that of the new versions, with a sandbox's checkpoints. HELD is the space that a commit's old versions take until it expires.",
    ],
    options: ['json'],
    examples: [['whatif list', 'with the age, command, changes and size of each']],
  },
  gc: {
    operands: '',
    help: 'free space: remove expired commits, or what you name by age',
    about: ['A kept sandbox is removed only by --older-than or --all.'],
    options: ['older-than', 'all', 'dry-run', 'yes'],
    examples: [['whatif gc --older-than 3d', 'sandboxes and commits of three days ago or earlier']],
  },
  check: {
    operands: '[--] COMMAND [ARG...]',
    help: 'for CI: run, judge the changes, never commit',
    about: [
      'With no rule, nothing may change. A new modification time alone is not a change, nor is a cache, log or temporary file outside the project, unless a rule names it. A run that the sandbox disturbed fails, unless --force is given. GLOBs are written as in .gitignore; begin one with ~/ or an absolute path to reach outside the current directory.',
      'Exits 0 when the command and all rules pass, 1 when not, and 125 when there was no sandbox. It never asks, and keeps nothing.',
    ],
    options: [
      ...namesIn(RULE_OPTIONS),
      'force',
      'format',
      'output',
      'json',
      ...FILTERS,
      ...RUNNING,
      'pty',
      'record',
    ],
    mainOptions: [...namesIn(RULE_OPTIONS), 'ignore', 'format', 'output', ...MAIN_ACCESS],
    formats: REPORT_FORMATS,
    examples: [
      ['whatif check --allow dist/ make', 'the build writes only to dist'],
      ['whatif check make generate', 'generated code is up to date'],
      ['whatif check --idempotent sh install.sh', 'a second run changes nothing more'],
      [
        'whatif check --snapshot install.snap sh install.sh',
        'it touches the files that --update once listed',
      ],
    ],
  },
  doctor: {
    operands: '',
    help: 'what works on this machine, and the fix for what does not',
    about: [
      'Tries each mechanism that the backends need, rather than guessing from version numbers.',
      'Where AppArmor restricts user namespaces, as on Ubuntu 24.04, --fix installs a copy of the helper that root owns, and a profile for that copy alone.',
    ],
    options: ['json', 'fix', 'yes', 'dry-run'],
    optionHelp: { 'yes': 'with --fix: do not ask', 'dry-run': 'with --fix: only show' },
    examples: [
      ['whatif doctor', 'really tries each mechanism'],
      ['sudo whatif doctor --fix', 'shows what it would install, and asks'],
    ],
  },
  completion: {
    operands: SHELLS.join('|'),
    help: 'print a completion script',
    about: ['The script completes subcommands, options, kept sandboxes, and the command to run.'],
    options: [],
    examples: [
      ['eval "$(whatif completion bash)"', 'in ~/.bashrc'],
      ['eval "$(whatif completion zsh)"', 'in ~/.zshrc, after compinit'],
      ['whatif completion fish | source', 'in ~/.config/fish/config.fish'],
    ],
  },
} as const satisfies Record<string, Subcommand>;

export type SubcommandName = keyof typeof SUBCOMMANDS;

/** "run" is what happens without a subcommand. Typed as a word, it means a program. */
export const isSubcommand = (word: string): word is SubcommandName =>
  word !== 'run' && Object.hasOwn(SUBCOMMANDS, word);

export const subcommandNamed = (name: SubcommandName): Subcommand => SUBCOMMANDS[name];

/** Whether its operands are a command to run. */
export const takesCommand = (name: SubcommandName): boolean =>
  subcommandNamed(name).operands.includes('COMMAND');

export const takesPaths = (name: SubcommandName): boolean =>
  subcommandNamed(name).operands.includes('PATH');

/** The words that can be typed. */
export const subcommandWords = (): SubcommandName[] =>
  Object.keys(SUBCOMMANDS).filter(isSubcommand);

export const helpOf = (option: OptionName, name: SubcommandName): string =>
  subcommandNamed(name).optionHelp?.[option] ?? optionNamed(option).help;

/** What --format or another option with fixed values takes. */
export const choicesOf = (
  option: OptionName,
  name: SubcommandName,
): readonly string[] | undefined =>
  option === 'format' ? subcommandNamed(name).formats : optionNamed(option).choices;
