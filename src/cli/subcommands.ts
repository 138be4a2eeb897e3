// The one definition of whatif's subcommands, and of the options that each takes.
import type { OptionName } from './options.js';

export interface Subcommand {
  /** What follows the name and the options. */
  operands: string;
  help: string;
  options: readonly OptionName[];
  /** The choices for --format. */
  formats?: readonly string[];
  examples: readonly [line: string, meaning: string][];
}

export const COMMON: readonly OptionName[] = ['quiet', 'verbose', 'color', 'help', 'version'];
/** `try` takes these in front of anything, so they are let pass where they mean nothing. */
export const TOLERATED: readonly OptionName[] = ['union-helper'];

const FILTERS = ['exclude', 'include', 'ignore', 'only'] as const;
const WORLD = ['no-network', 'hide', 'share', 'trace', 'backend', 'scope', 'unfenced', 'user', 'timeout', 'layers'] as const;
const COMMITTING = ['force', 'no-undo'] as const;
const DECIDING = ['yes', 'keep', 'dry-run', 'confirm', ...COMMITTING] as const;
const PATHS = ['paths-from', 'null'] as const;

export const SUBCOMMANDS = {
  run: {
    operands: "[--] COMMAND [ARG...] | 'SHELL LINE'",
    help: 'run in a sandbox, review, then commit or discard',
    options: [...DECIDING, 'directory', 'name', ...FILTERS, ...WORLD, 'watch', 'pty', 'record', 'json', 'null', 'union-helper'],
    examples: [
      ['whatif npm install left-pad', 'see what it changes, then decide'],
      ["whatif --dry-run 'rm -rf build && make'", 'only look'],
      ['curl -fsSL https://example.com/install.sh | whatif sh', 'try an installer'],
    ],
  },
  summary: {
    operands: '[SANDBOX]',
    help: 'list the changes; exit 1 when there are none',
    options: [...FILTERS, 'json', 'null'],
    examples: [['whatif summary --json', 'the latest sandbox from this directory, for a program']],
  },
  diff: {
    operands: '[SANDBOX] [-- PATH...]',
    help: 'show the changes as a unified diff',
    options: [...FILTERS, ...PATHS],
    examples: [['whatif diff -- package.json', 'one file of the latest sandbox']],
  },
  review: {
    operands: '[SANDBOX]',
    help: 'the interactive review again',
    options: [...FILTERS, ...DECIDING],
    examples: [['whatif review', 'decide about the latest sandbox from this directory']],
  },
  explore: {
    operands: '[SANDBOX]',
    help: 'a shell in that sandbox, or in a new one, then the review',
    options: [...DECIDING, 'directory', 'name', ...FILTERS, ...WORLD, 'watch', 'pty', 'record'],
    examples: [['whatif explore', 'a shell whose changes you can take or leave']],
  },
  commit: {
    operands: '[SANDBOX] [-- PATH...]',
    help: 'apply, without asking; what is not chosen stays in the sandbox',
    options: ['yes', 'confirm', 'dry-run', ...COMMITTING, ...FILTERS, ...PATHS, 'json'],
    examples: [['whatif commit -- src', 'only what changed in src'], ['whatif commit --dry-run', 'print the plan and what stands in its way']],
  },
  discard: {
    operands: '[SANDBOX] [-- PATH...]',
    help: 'throw a sandbox, or some of its changes, away',
    options: ['yes', 'dry-run', ...FILTERS, ...PATHS],
    examples: [['whatif discard -- package-lock.json', 'drop one change, and keep the rest']],
  },
  export: {
    operands: '[SANDBOX] [-- PATH...]',
    help: 'write the changes as a patch, a shell script or a tar layer',
    options: ['format', 'output', ...FILTERS, ...PATHS],
    formats: ['patch', 'script', 'tar'],
    examples: [['whatif export --format patch -o fix.patch', 'for git apply']],
  },
  undo: {
    operands: '[COMMIT]',
    help: 'take a commit back; the latest if none is named',
    options: ['yes', 'dry-run', ...COMMITTING, 'json'],
    examples: [['whatif undo', 'bring back what the latest commit replaced or deleted']],
  },
  list: {
    operands: '',
    help: 'kept sandboxes and undoable commits',
    options: ['json'],
    examples: [['whatif list', 'with the age, command, changes and size of each']],
  },
  gc: {
    operands: '',
    help: 'free space: remove expired commits, or what you name by age',
    options: ['older-than', 'all', 'dry-run', 'yes'],
    examples: [['whatif gc --older-than 3d', 'sandboxes and commits of three days ago or earlier']],
  },
  check: {
    operands: '[--] COMMAND [ARG...]',
    help: 'for CI: run, judge the changes, never commit',
    options: ['allow', 'deny', 'expect', 'max-impact', 'idempotent', 'snapshot', 'update', 'exit-code', 'format', 'output', 'json', ...FILTERS, ...WORLD, 'pty', 'record'],
    formats: ['text', 'json', 'junit', 'markdown'],
    examples: [["whatif check --allow 'dist/' npm run build", 'the build writes only to dist'], ['whatif check make generate', 'generated code is up to date']],
  },
  doctor: {
    operands: '',
    help: 'what works on this machine, and the fix for what does not',
    options: ['json'],
    examples: [['whatif doctor', 'really tries each mechanism']],
  },
  completion: {
    operands: 'bash|zsh|fish',
    help: 'print a completion script',
    options: [],
    examples: [['eval "$(whatif completion bash)"', 'in ~/.bashrc']],
  },
} as const satisfies Record<string, Subcommand>;

export type SubcommandName = keyof typeof SUBCOMMANDS;

/** "run" is what happens without a subcommand. It is not a word to type, so `whatif run ...` runs a program. */
export const isSubcommand = (word: string): word is SubcommandName => word !== 'run' && Object.hasOwn(SUBCOMMANDS, word);

export const subcommandNamed = (name: SubcommandName): Subcommand => SUBCOMMANDS[name];
