// --help, for each subcommand. The man page is made of the same pieces.
import { flagOf, type OptionName, optionNamed } from '../sandbox/options/all.js';
import { namesIn, type OptionGroup } from '../sandbox/options/definition.js';
import {
  choicesOf,
  COMMON,
  helpOf,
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
};

/** Up to this many options are easier to read as one list. */
const FEW_OPTIONS = 14;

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
  options: OptionName[];
}

/** All options that a subcommand takes, under their headings. */
export function optionSections(name: SubcommandName): OptionSection[] {
  const all = [...subcommandNamed(name).options, ...COMMON];
  if (all.length <= FEW_OPTIONS) return [{ title: 'Options', options: all }];
  return namesIn(GROUP_TITLES)
    .map((group) => ({
      title: GROUP_TITLES[group],
      options: all.filter((option) => optionNamed(option).group === group),
    }))
    .filter(({ options }) => options.length > 0);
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

function subcommandLines(): string[] {
  return [
    'Subcommands (each has its own --help):',
    ...subcommandWords().flatMap((name) =>
      definition(name, subcommandNamed(name).help, SUBCOMMAND_COLUMN),
    ),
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

export function helpFor(name: SubcommandName): string[] {
  const { help, about, operands, examples } = subcommandNamed(name);
  const paragraphs = [sentence(help), ...about];
  // Without a SANDBOX, `explore` makes a new one.
  if (operands.includes('SANDBOX') && name !== 'explore') paragraphs.push(SANDBOX_OPERAND);

  const blocks = [
    ...paragraphs.map((paragraph) => wrap(paragraph)),
    ...(name === 'run' ? [subcommandLines()] : []),
    ...optionSections(name).map((section) => optionLines(section, name)),
    ['Examples:', ...examples.flatMap(([line, meaning]) => [`  # ${meaning}`, `  ${line}`])],
  ];
  return [`Usage: ${synopsis(name)}`, ...blocks.flatMap((block) => ['', ...block])];
}
