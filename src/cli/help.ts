// --help, for each subcommand.
import { flagOf, type OptionName, optionNamed } from './options.js';
import {
  choicesOf,
  COMMON,
  type SubcommandName,
  subcommandNamed,
  subcommandWords,
} from './subcommands.js';

const WIDTH = 80;

export const SANDBOX_OPERAND =
  'SANDBOX is a path, a name or an id from "whatif list". Left out, it is the latest one kept from this directory.';

export function optionSynopsis(name: OptionName, subcommand: SubcommandName): string {
  const { short, shortOnly, value } = optionNamed(name);
  return [
    short && !shortOnly ? `-${short}, ${flagOf(name)}` : flagOf(name),
    choicesOf(name, subcommand)?.join('|') ?? value,
  ]
    .filter(Boolean)
    .join(' ');
}

export function optionHelp(name: OptionName): string {
  const { help, repeatable } = optionNamed(name);
  return repeatable ? `${help}; repeatable` : help;
}

export function synopsis(name: SubcommandName): string {
  const { options, operands } = subcommandNamed(name);
  return ['whatif', name !== 'run' && name, options.length > 0 && '[options]', operands]
    .filter(Boolean)
    .join(' ');
}

export const sentence = (phrase: string): string =>
  `${phrase.replace(/^./, (letter) => letter.toUpperCase())}.`;

const wrap = (text: string, width = WIDTH): string[] =>
  text.match(new RegExp(`\\S.{0,${width - 1}}(?=\\s|$)`, 'g')) ?? [];

function table(rows: readonly (readonly [string, string])[], column: number): string[] {
  const indent = ' '.repeat(column + 2);
  return rows.flatMap(([left, right]) => {
    const [first = '', ...rest] = wrap(right, WIDTH - indent.length).map((line) => indent + line);
    return left.length < column - 1
      ? [`  ${left.padEnd(column)}${first.trimStart()}`, ...rest]
      : [`  ${left}`, first, ...rest];
  });
}

export function helpFor(name: SubcommandName): string[] {
  const { help, about, operands, options, examples } = subcommandNamed(name);
  const paragraphs = [
    sentence(help),
    ...about,
    ...(operands.includes('SANDBOX') && name !== 'explore' ? [SANDBOX_OPERAND] : []),
  ];
  const others = subcommandWords().map((other) => [other, subcommandNamed(other).help] as const);
  return [
    `Usage: ${synopsis(name)}`,
    ...paragraphs.flatMap((paragraph) => ['', ...wrap(paragraph)]),
    ...(name === 'run' ? ['', 'Subcommands (each has its own --help):', ...table(others, 12)] : []),
    '',
    'Options:',
    ...table(
      [...options, ...COMMON].map((option) => [optionSynopsis(option, name), optionHelp(option)]),
      21,
    ),
    '',
    'Examples:',
    ...examples.flatMap(([line, meaning]) => [`  # ${meaning}`, `  ${line}`]),
  ];
}
