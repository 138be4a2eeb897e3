// The man page, in roff. The build writes it to dist/whatif.1.
import { flagOf, type OptionName } from '../sandbox/options/all.js';
import {
  optionHelp,
  optionSections,
  optionSynopsis,
  SANDBOX_OPERAND,
  sentence,
  synopsis,
} from './help.js';
import { helpOf, type SubcommandName, subcommandNamed, subcommandWords } from './subcommands.js';

type Definition = readonly [term: string, meaning: string];

const STATUSES: Definition[] = [
  ['124', 'The command was ended by --timeout.'],
  ['125', 'whatif could not make the sandbox, or finish the commit.'],
  ['126, 127', 'The command could not be run, or was not found.'],
];

const ENVIRONMENT: Definition[] = [
  [
    'WHATIF_HOME',
    'Where sandboxes and undo records are kept. By default $XDG_STATE_HOME/whatif, or else ~/.local/state/whatif.',
  ],
  [
    'WHATIF_SHELL, TRY_SHELL, SHELL',
    'The first that is set runs a shell line. A SHELL that is not POSIX, such as fish, is passed over for sh.',
  ],
  ['NO_COLOR', 'Turns colour off.'],
  [
    'WHATIF',
    'Set to 1 for the command, so that a script can skip what no file sandbox can take back.',
  ],
];

const FILES: Definition[] = [
  [
    '$XDG_CONFIG_HOME/whatif/config.toml, ~/.config/whatif/config.toml',
    'Your configuration, in TOML. Its keys are the long options, but never yes, force or unfenced. A table [profiles.NAME] holds a profile, and its key programs names the commands that choose it.',
  ],
  [
    '.whatif.toml',
    "A project's configuration. It can only tighten, with hide, hide-secrets, no-network, confirm and timeout, and hold the rules of check in a profile that you name.",
  ],
];

const LIMITS =
  'whatif guards files against mistakes and careless scripts. It is no jail for hostile code: the command can read what you can read, and reach the web unless -x or --allow-host is given. Discarding does not take back what it sent. Any other server is refused, unless --share names it.';

// Left as they are, these would be typeset as characters that a shell does not take.
const GLYPHS: Record<string, string> = {
  '\\': '\\e',
  '-': '\\-',
  "'": '\\(aq',
  '"': '\\(dq',
  '`': '\\(ga',
  '~': '\\(ti',
  '^': '\\(ha',
};

/** Escapes plain text for roff, where a line that begins with a dot is a request. */
const text = (plain: string): string =>
  plain
    .replace(/[\\\-'"`~^]/g, (character) => GLYPHS[character] ?? character)
    .replace(/^\./, '\\&.');

const bold = (plain: string): string => `\\fB${text(plain)}\\fR`;

const paragraphs = (list: readonly string[]): string[] =>
  list.flatMap((paragraph, index) => (index > 0 ? ['.PP', text(paragraph)] : [text(paragraph)]));

/** A list of terms, each with its meaning indented below it. */
const entries = (list: readonly Definition[]): string[] =>
  list.flatMap(([term, meaning]) => ['.TP', bold(term), text(meaning)]);

const optionEntries = (options: readonly OptionName[], name: SubcommandName): string[] =>
  entries(
    options.map((option) => [optionSynopsis(option, name), sentence(optionHelp(option, name))]),
  );

const examplesOf = (name: SubcommandName): string[] =>
  subcommandNamed(name).examples.flatMap(([line, meaning]) => [
    '.PP',
    '.RS 4',
    '.nf',
    text(`# ${meaning}`),
    bold(line),
    '.fi',
    '.RE',
  ]);

/** An option that a run takes too is explained once, under OPTIONS. */
function section(name: SubcommandName): string[] {
  const { help, about, options } = subcommandNamed(name);
  const isAsForRun = (option: OptionName): boolean =>
    subcommandNamed('run').options.includes(option) &&
    helpOf(option, name) === helpOf(option, 'run');
  const shared = options.filter(isAsForRun);
  return [
    `.SS ${text(synopsis(name))}`,
    ...paragraphs([
      sentence(help),
      ...about,
      ...(shared.length > 0 ? [`Options as for a run: ${shared.map(flagOf).join(', ')}.`] : []),
    ]),
    ...optionEntries(
      options.filter((option) => !shared.includes(option)),
      name,
    ),
    ...examplesOf(name),
  ];
}

export function manPage(version: string): string {
  const { about } = subcommandNamed('run');
  return [
    `.TH WHATIF 1 "" "whatif ${version}" "User Commands"`,
    '.nh',
    '.ad l',
    '.SH NAME',
    'whatif \\- run a command in a sandbox, review what changed, then commit or discard',
    '.SH SYNOPSIS',
    '.nf',
    ...(['run', ...subcommandWords()] as const).map((name) => text(synopsis(name))),
    '.fi',
    '.SH DESCRIPTION',
    ...paragraphs([...about, LIMITS]),
    ...examplesOf('run'),
    '.SH OPTIONS',
    text('Options may stand before or after a subcommand. For a run they end at the command.'),
    ...optionSections('run').flatMap(({ title, options }) => [
      `.SS ${text(title)}`,
      ...optionEntries(options, 'run'),
    ]),
    '.SH SUBCOMMANDS',
    text(SANDBOX_OPERAND),
    ...subcommandWords().flatMap(section),
    '.SH EXIT STATUS',
    text(
      'A subcommand exits 0 when done, 1 when refused or failed, and 2 on wrong usage. A run exits as its command did, or with:',
    ),
    ...entries(STATUSES),
    '.SH ENVIRONMENT',
    ...entries(ENVIRONMENT),
    '.SH FILES',
    ...entries(FILES),
    '.SH SEE ALSO',
    text('The full manual is in the docs directory of the package: $(npm root -g)/whatif/docs'),
    '',
  ].join('\n');
}
