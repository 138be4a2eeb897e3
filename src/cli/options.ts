// The one definition of whatif's options. The parser, --help, the man page and the completions all read it.
import { BACKEND_CHOICES } from '../backends/registry.js';

export interface Option {
  short?: string;
  /** What its value is called. Without one, it is a switch. */
  value?: string;
  choices?: readonly string[];
  repeatable?: true;
  /** It has only its short form. */
  shortOnly?: true;
  help: string;
}

const LEVELS = ['low', 'medium', 'high'] as const;

export const OPTIONS = {
  'yes': { short: 'y', help: 'commit without asking if the command exits 0' },
  'keep': { short: 'n', help: 'do not ask; keep the sandbox and print its path' },
  'dry-run': { help: 'show what would change or be done, and do nothing' },
  'directory': {
    short: 'N',
    shortOnly: true,
    value: 'DIR',
    help: 'use the directory DIR as the sandbox, new or continued',
  },
  'name': { value: 'NAME', help: 'use the sandbox NAME in the store, new or continued' },
  'layers': {
    short: 'L',
    shortOnly: true,
    value: 'A:B:C',
    repeatable: true,
    help: 'run on top of kept sandboxes, leftmost highest',
  },
  'exclude': {
    short: 'E',
    shortOnly: true,
    value: 'REGEX',
    repeatable: true,
    help: 'leave out changes whose absolute path matches',
  },
  'include': {
    short: 'I',
    shortOnly: true,
    value: 'REGEX',
    repeatable: true,
    help: 'take only changes whose absolute path matches',
  },
  'ignore': {
    value: 'GLOB',
    repeatable: true,
    help: 'leave out changes that match, as in .gitignore',
  },
  'only': {
    value: 'GLOB',
    repeatable: true,
    help: 'take only changes that match, as in .gitignore',
  },
  'paths-from': { value: 'FILE', help: 'read PATHs from FILE, one a line; - is stdin' },
  'no-network': { short: 'x', help: 'give the command loopback only' },
  'hide': {
    short: 'i',
    value: 'PATH',
    repeatable: true,
    help: 'the command cannot see PATH, and no commit touches it',
  },
  'share': { value: 'PATH', repeatable: true, help: 'pass PATH through for real' },
  'trace': {
    short: 't',
    value: 'FILE',
    help: 'write the paths used and the network peers to FILE',
  },
  'union-helper': {
    short: 'U',
    shortOnly: true,
    value: 'PATH',
    help: 'ignored; accepted for users of try',
  },
  'confirm': {
    value: 'LEVEL',
    choices: LEVELS,
    help: 'with -y, still ask about changes of at least this impact',
  },
  'force': { help: 'go on in spite of conflicts' },
  'no-undo': { help: 'free the space of what is replaced or deleted at once' },
  'backend': {
    value: 'NAME',
    choices: BACKEND_CHOICES,
    help: 'how the sandbox is made',
  },
  'scope': { value: 'DIR', help: 'what the clone backend copies' },
  'unfenced': { help: 'let the clone backend run where it cannot stop writes outside the scope' },
  'user': { value: 'USER', help: 'as root, run the command as USER' },
  'timeout': {
    value: 'DURATION',
    help: 'end the command and all that it started after this long, such as 30s',
  },
  'watch': { help: 'report changes while the command runs' },
  'pty': { help: 'give the command a terminal, even in CI' },
  'record': { value: 'FILE', help: 'save what the terminal showed as an asciicast' },
  'older-than': { value: 'AGE', help: 'remove sandboxes and commits older than AGE, such as 7d' },
  'all': { help: 'remove every sandbox and commit that is not in use' },
  'format': { value: 'FORMAT', help: 'the format of the output' },
  'output': { short: 'o', value: 'FILE', help: 'write to FILE instead of stdout' },
  'allow': { value: 'GLOB', repeatable: true, help: 'only paths that match may change' },
  'deny': { value: 'GLOB', repeatable: true, help: 'paths that match must not change' },
  'expect': { value: 'GLOB', repeatable: true, help: 'a path that matches must change' },
  'max-impact': { value: 'LEVEL', choices: LEVELS, help: 'no change may have a higher impact' },
  'idempotent': { help: 'a second run must change no content' },
  'snapshot': { value: 'FILE', help: 'the changes must be those listed in FILE' },
  'update': { help: 'write the snapshot instead of comparing with it' },
  'exit-code': { value: 'N', help: 'the status that the command must exit with' },
  'json': { help: 'print JSON' },
  'null': { short: 'z', shortOnly: true, help: 'separate paths with NUL, in and out' },
  'quiet': { short: 'q', help: 'say nothing but errors and questions' },
  'verbose': { help: 'say more about what whatif does' },
  'color': { value: 'WHEN', choices: ['auto', 'always', 'never'], help: 'when to use colour' },
  'help': { short: 'h', help: 'show this help' },
  'version': { short: 'v', help: 'print the version' },
} as const satisfies Record<string, Option>;

export type OptionName = keyof typeof OPTIONS;

type ValueOf<O> = O extends { repeatable: true }
  ? string[]
  : O extends { choices: readonly (infer Choice)[] }
    ? Choice
    : O extends { value: string }
      ? string
      : true;

/** The options that were given. */
export type Given = { -readonly [Name in OptionName]?: ValueOf<(typeof OPTIONS)[Name]> };

export const optionNamed = (name: OptionName): Option => OPTIONS[name];

/** As a user would type it. */
export const flagOf = (name: OptionName): string =>
  optionNamed(name).shortOnly ? `-${optionNamed(name).short}` : `--${name}`;
