// --help, for each subcommand. It fits one screen, and with --verbose it has everything. The man
// page is made of the same pieces.
import { flagOf, type OptionName, optionNamed } from '../sandbox/options/all.js';
import { namesIn, type OptionGroup } from '../sandbox/options/definition.js';
import {
  choicesOf,
  COMMON,
  helpOf,
  type Subcommand,
  type SubcommandName,
  subcommandNamed,
  subcommandWords,
} from './subcommands.js';

const WIDTH = 80;
const OPTION_COLUMN = 21;
const SUBCOMMAND_COLUMN = 12;

/** In the order in which they are shown. */
const GROUP_TITLES: Record<OptionGroup, string> = {
  rules: 'Rules',
  deciding: 'Committing or keeping',
  sandbox: 'Which sandbox',
  choosing: 'Which changes',
  access: 'What the command can reach',
  running: 'While it runs',
  backend: 'Backends',
  configuration: 'Configuration',
  output: 'Output',
  general: 'About whatif',
  try: 'From try',
};

/** Up to this many options are easier to read as one list. */
const FEW_OPTIONS = 14;

/** The short help says what these do, and only names the other subcommands. */
const MAIN_SUBCOMMANDS: readonly SubcommandName[] = ['undo', 'list', 'review', 'check', 'doctor'];
const MAIN_EXAMPLES = 2;

export const SANDBOX_OPERAND =
  'SANDBOX is a path, a name or an id from "whatif list". Left out, it is the latest one kept from this directory.';

/** "-i, --hide PATH" */
export function optionSynopsis(name: OptionName, subcommand: SubcommandName): string {
  const { short, shortOnly, value } = optionNamed(name);
  const flags = short && !shortOnly ? `-${short}, ${flagOf(name)}` : flagOf(name);
  const label = choicesOf(name, subcommand)?.join('|') ?? value;
  return label === undefined ? flags : `${flags} ${label}`;
}

export function optionHelp(name: OptionName, subcommand: SubcommandName): string {
  const help = helpOf(name, subcommand);
  return optionNamed(name).repeatable ? `${help}; repeatable` : help;
}

export interface OptionSection {
  title: string;
  options: readonly OptionName[];
}

/** All options that a subcommand takes, under their headings. */
export function optionSections(name: SubcommandName): OptionSection[] {
  const all = [...subcommandNamed(name).options, ...COMMON];
  const inGroup = (group: OptionGroup): OptionSection => ({
    title: GROUP_TITLES[group],
    options: all.filter((option) => optionNamed(option).group === group),
  });
  const own = all.filter((option) => optionNamed(option).group !== 'try');
  const sections =
    own.length <= FEW_OPTIONS
      ? [{ title: 'Options', options: own }, inGroup('try')]
      : namesIn(GROUP_TITLES).map(inGroup);
  return sections.filter(({ options }) => options.length > 0);
}

/** "whatif diff [options] [SANDBOX] [-- PATH...]" */
export function synopsis(name: SubcommandName): string {
  const { options, operands } = subcommandNamed(name);
  const words = ['whatif'];
  if (name !== 'run') words.push(name);
  if (options.length > 0) words.push('[options]');
  if (operands !== '') words.push(operands);
  return words.join(' ');
}

export const sentence = (phrase: string): string =>
  `${phrase.replace(/^./, (letter) => letter.toUpperCase())}.`;

/** Breaks text into lines at its spaces. */
const wrap = (text: string, width = WIDTH): string[] =>
  text.match(new RegExp(`\\S.{0,${width - 1}}(?=\\s|$)`, 'g')) ?? [];

/** A term with its meaning beside it, or below it if the term is too long for its column. */
function definition(term: string, meaning: string, column: number): string[] {
  const indent = ' '.repeat(column + 2);
  const [first = '', ...rest] = wrap(meaning, WIDTH - indent.length);
  const fits = term.length < column - 1;
  const start = fits ? [`  ${term.padEnd(column)}${first}`] : [`  ${term}`, indent + first];
  return [...start, ...rest.map((line) => indent + line)];
}

function subcommandLines(explained: readonly SubcommandName[]): string[] {
  const others = subcommandWords().filter((name) => !explained.includes(name));
  return [
    'Subcommands (each has its own --help):',
    ...explained.flatMap((name) => definition(name, subcommandNamed(name).help, SUBCOMMAND_COLUMN)),
    ...wrap(others.join(', '), WIDTH - 2).map((line) => `  ${line}`),
  ];
}

function optionLines({ title, options }: OptionSection, name: SubcommandName): string[] {
  return [
    `${title}:`,
    ...options.flatMap((option) =>
      definition(optionSynopsis(option, name), optionHelp(option, name), OPTION_COLUMN),
    ),
  ];
}

function exampleLines(examples: Subcommand['examples']): string[] {
  return ['Examples:', ...examples.flatMap(([line, meaning]) => [`  # ${meaning}`, `  ${line}`])];
}

function introduction(name: SubcommandName, about: readonly string[]): string[][] {
  const { help, operands } = subcommandNamed(name);
  const paragraphs = [sentence(help), ...about];
  // Without a SANDBOX, `explore` makes a new one.
  if (operands.includes('SANDBOX') && name !== 'explore') paragraphs.push(SANDBOX_OPERAND);
  return paragraphs.map((paragraph) => wrap(paragraph));
}

function wholeHelp(name: SubcommandName): string[][] {
  const { about, examples } = subcommandNamed(name);
  return [
    ...introduction(name, about),
    ...(name === 'run' ? [subcommandLines(subcommandWords())] : []),
    ...optionSections(name).map((section) => optionLines(section, name)),
    exampleLines(examples),
  ];
}

function shortHelp(name: SubcommandName, options: readonly OptionName[]): string[][] {
  const { about, examples } = subcommandNamed(name);
  return [
    ...introduction(name, about.slice(0, 1)),
    exampleLines(examples.slice(0, MAIN_EXAMPLES)),
    optionLines({ title: 'Main options (--help --verbose has all)', options }, name),
    ...(name === 'run' ? [subcommandLines(MAIN_SUBCOMMANDS)] : []),
  ];
}

export function helpFor(name: SubcommandName, isVerbose = false): string[] {
  const { mainOptions } = subcommandNamed(name);
  const blocks = mainOptions && !isVerbose ? shortHelp(name, mainOptions) : wholeHelp(name);
  return [`Usage: ${synopsis(name)}`, ...blocks.flatMap((block) => ['', ...block])];
}
