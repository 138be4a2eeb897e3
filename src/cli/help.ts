import { flagOf, type OptionName, optionNamed } from './options.js';
import { COMMON, isSubcommand, type SubcommandName, subcommandNamed, SUBCOMMANDS } from './subcommands.js';

const WIDTH = 80;

export function optionSynopsis(name: OptionName, subcommand: SubcommandName): string {
  const { short, shortOnly, value, choices } = optionNamed(name);
  const values = name === 'format' ? subcommandNamed(subcommand).formats : choices;
  return [short && !shortOnly ? `-${short}, ${flagOf(name)}` : flagOf(name), values?.join('|') ?? value].filter(Boolean).join(' ');
}

export const synopsis = (name: SubcommandName): string =>
  ['whatif', name === 'run' ? '' : name, '[options]', subcommandNamed(name).operands].filter(Boolean).join(' ');

function table(rows: readonly (readonly [string, string])[], column: number): string[] {
  const indent = ' '.repeat(column + 2);
  return rows.flatMap(([left, right]) => {
    const [first = '', ...rest] = (right.match(new RegExp(`\\S.{0,${WIDTH - indent.length - 1}}(?=\\s|$)`, 'g')) ?? []).map((line) => indent + line);
    return left.length < column ? [`  ${left.padEnd(column)}${first.trimStart()}`, ...rest] : [`  ${left}`, first, ...rest];
  });
}

export function helpFor(name: SubcommandName): string[] {
  const { help, options, examples } = subcommandNamed(name);
  const others = Object.keys(SUBCOMMANDS).filter(isSubcommand).map((other) => [other, subcommandNamed(other).help] as const);
  return [
    `Usage: ${synopsis(name)}`,
    '',
    `${help.replace(/^./, (letter) => letter.toUpperCase())}.`,
    ...(name === 'run' ? ['', 'Subcommands (each has its own --help):', ...table(others, 12)] : []),
    '',
    'Options:',
    ...table([...options, ...COMMON].map((option) => [optionSynopsis(option, name), optionNamed(option).help]), 21),
    '',
    'Examples:',
    ...examples.flatMap(([line, meaning]) => [`  # ${meaning}`, `  ${line}`]),
  ];
}
