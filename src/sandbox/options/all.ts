// All options of the command. The parser, --help, the man page, the completions and the
// configuration read this table. It takes in the tables of run.ts and policy.ts.
import { IMPACTS } from '../../explain/impact/levels.js';
import { namesIn, type OptionDefinition, type OptionValues } from './definition.js';
import { POLICY_OPTIONS } from './policy.js';
import { RUN_OPTIONS } from './run.js';

const SANDBOX_OPTIONS = {
  directory: {
    group: 'try',
    short: 'N',
    shortOnly: true,
    value: 'DIR',
    help: 'use the directory DIR as the sandbox, new or continued',
  },
  name: {
    group: 'sandbox',
    value: 'NAME',
    help: 'use the sandbox NAME in the store, new or continued',
  },
  layers: {
    group: 'try',
    short: 'L',
    shortOnly: true,
    value: 'A:B:C',
    repeatable: true,
    help: 'run on top of kept sandboxes, leftmost highest',
  },
  join: {
    group: 'sandbox',
    value: 'SANDBOX',
    help: 'run beside the command that is running in SANDBOX',
  },
  message: {
    group: 'sandbox',
    short: 'm',
    shortOnly: true,
    value: 'TEXT',
    help: 'what to call the checkpoint',
  },
  to: {
    group: 'sandbox',
    value: 'N',
    help: 'the checkpoint to go back to; 0 is before the first run',
  },
} as const satisfies Record<string, OptionDefinition>;

export const FILTER_OPTIONS = {
  exclude: {
    group: 'try',
    short: 'E',
    shortOnly: true,
    value: 'REGEX',
    repeatable: true,
    help: 'leave out changes whose absolute path matches',
  },
  include: {
    group: 'try',
    short: 'I',
    shortOnly: true,
    value: 'REGEX',
    repeatable: true,
    help: 'take only changes whose absolute path matches',
  },
  ignore: {
    group: 'choosing',
    value: 'GLOB',
    repeatable: true,
    help: 'leave out changes that match, as in .gitignore',
  },
  only: {
    group: 'choosing',
    value: 'GLOB',
    repeatable: true,
    help: 'take only changes that match, as in .gitignore',
  },
} as const satisfies Record<string, OptionDefinition>;

/** The rules of `whatif check`. */
export const RULE_OPTIONS = {
  'allow': {
    group: 'rules',
    value: 'GLOB',
    repeatable: true,
    help: 'only paths that match may change',
  },
  'deny': {
    group: 'rules',
    value: 'GLOB',
    repeatable: true,
    help: 'paths that match must not change',
  },
  'expect': {
    group: 'rules',
    value: 'GLOB',
    repeatable: true,
    help: 'a path that matches must change',
  },
  'max-impact': {
    group: 'rules',
    value: 'LEVEL',
    choices: IMPACTS,
    help: 'no change may have a higher impact',
  },
  'idempotent': { group: 'rules', help: 'a second run must change no content' },
  'snapshot': { group: 'rules', value: 'FILE', help: 'the changes must be those listed in FILE' },
  'update': { group: 'rules', help: 'write the snapshot instead of comparing with it' },
  'exit-code': { group: 'rules', value: 'N', help: 'the status that the command must exit with' },
} as const satisfies Record<string, OptionDefinition>;

export const OPTIONS = {
  ...POLICY_OPTIONS,
  ...SANDBOX_OPTIONS,
  ...FILTER_OPTIONS,
  'branch': {
    group: 'deciding',
    value: 'NAME',
    help: 'bring the work home as the git branch NAME instead',
  },
  'since': { group: 'choosing', value: 'N', help: 'only what changed after checkpoint N' },
  'paths-from': {
    group: 'choosing',
    value: 'FILE',
    help: 'read PATHs from FILE, one a line; - is stdin',
  },
  ...RUN_OPTIONS,
  'union-helper': {
    group: 'try',
    short: 'U',
    shortOnly: true,
    value: 'PATH',
    help: 'ignored',
  },
  'watch': { group: 'running', help: 'report changes while the command runs' },
  'pty': { group: 'running', help: 'give the command a terminal, even in CI' },
  'record': {
    group: 'running',
    value: 'FILE',
    help: 'save what the terminal showed as an asciicast',
  },
  'older-than': {
    group: 'choosing',
    value: 'AGE',
    help: 'remove sandboxes and commits older than AGE, such as 7d',
  },
  'all': { group: 'choosing', help: 'remove every sandbox and commit that is not in use' },
  'fix': { group: 'deciding', help: 'carry out the fixes that whatif can make itself; needs root' },
  'format': { group: 'output', value: 'FORMAT', help: 'the format of the output' },
  'output': { group: 'output', short: 'o', value: 'FILE', help: 'write to FILE instead of stdout' },
  ...RULE_OPTIONS,
  'no-config': { group: 'configuration', help: 'read no configuration file' },
  'json': { group: 'output', help: 'print JSON' },
  'null': {
    group: 'output',
    short: 'z',
    shortOnly: true,
    help: 'separate paths with NUL, in and out',
  },
  'quiet': { group: 'output', short: 'q', help: 'say nothing but errors and questions' },
  'verbose': { group: 'output', help: 'say more about what whatif does' },
  'color': {
    group: 'output',
    value: 'WHEN',
    choices: ['auto', 'always', 'never'],
    help: 'when to use colour',
  },
  'help': { group: 'general', short: 'h', help: 'show this help; with --verbose, every option' },
  'version': { group: 'general', short: 'v', help: 'print the version' },
} as const satisfies Record<string, OptionDefinition>;

export type OptionName = keyof typeof OPTIONS;

export const OPTION_NAMES = namesIn(OPTIONS);

/** The options that were given on the command line. */
export type Given = OptionValues<typeof OPTIONS>;

type OptionPair = readonly [OptionName, OptionName];

export const CONTRADICTIONS: readonly OptionPair[] = [
  ['yes', 'keep'],
  ['dry-run', 'keep'],
  ['dry-run', 'directory'],
  ['dry-run', 'name'],
  ['directory', 'name'],
  ['older-than', 'all'],
  ['branch', 'merge'],
  ['branch', 'confirm'],
];

/** What --format takes in `whatif check`. */
export const REPORT_FORMATS = ['text', 'json', 'junit', 'markdown'] as const;

export const optionNamed = (name: OptionName): OptionDefinition => OPTIONS[name];

/** As a user would type it. */
export function flagOf(name: OptionName): string {
  const { short, shortOnly } = optionNamed(name);
  return shortOnly ? `-${short}` : `--${name}`;
}
