// What can be typed where, in terms that each shell's script translates.
import { flagOf, type OptionName, optionNamed, OPTIONS } from '../options.js';
import {
  choicesOf,
  COMMON,
  type SubcommandName,
  subcommandNamed,
  subcommandWords,
} from '../subcommands.js';

/** Where the candidates for a word come from. `text` has none. */
export type Source =
  | 'files'
  | 'directories'
  | 'users'
  | 'sandboxes'
  | 'commits'
  | 'commands'
  | 'text'
  | readonly string[];

export interface Flag {
  /** Its long and short forms, with their dashes. */
  forms: string[];
  help: string;
  repeatable: boolean;
  /** Undefined for a switch. */
  value: Source | undefined;
}

export interface Place {
  name: SubcommandName;
  help: string;
  flags: Flag[];
  operand: Source;
}

const BY_LABEL: Record<string, Source> = {
  'FILE': 'files',
  'PATH': 'files',
  'GLOB': 'files',
  'DIR': 'directories',
  'USER': 'users',
  'NAME': 'sandboxes',
  'A:B:C': 'sandboxes',
};

function formsOf(option: OptionName): string[] {
  const { short } = optionNamed(option);
  return [...new Set([flagOf(option), ...(short ? [`-${short}`] : [])])];
}

function flagIn(option: OptionName, name: SubcommandName): Flag {
  const { help, repeatable = false, value } = optionNamed(option);
  return {
    forms: formsOf(option),
    help,
    repeatable,
    value: value === undefined ? undefined : (choicesOf(option, name) ?? BY_LABEL[value] ?? 'text'),
  };
}

function operandOf(form: string): Source {
  if (form.includes('COMMAND')) return 'commands';
  if (form.includes('SANDBOX')) return 'sandboxes';
  if (form.includes('COMMIT')) return 'commits';
  return form === '' ? 'text' : form.split('|');
}

export const PLACES: Place[] = (['run', ...subcommandWords()] as const).map((name) => {
  const { help, options, operands } = subcommandNamed(name);
  return {
    name,
    help,
    flags: [...options, ...COMMON].map((option) => flagIn(option, name)),
    operand: operandOf(operands),
  };
});

const valued = (Object.keys(OPTIONS) as OptionName[]).filter((option) => optionNamed(option).value);
const switchLetters = (Object.keys(OPTIONS) as OptionName[]).flatMap((option) =>
  valued.includes(option) ? [] : (optionNamed(option).short ?? []),
);

/** An extended regular expression for the words whose value is the next word: --name, -N, and -yN too. */
export const WANTS_VALUE = `^(${valued
  .map(flagOf)
  .filter((flag) => flag.startsWith('--'))
  .join(
    '|',
  )}|-[${switchLetters.join('')}]*[${valued.flatMap((option) => optionNamed(option).short ?? []).join('')}])$`;

/** An awk program that takes the ids from the table of `whatif list` whose first heading is the variable `table`. */
export const LISTED_IDS =
  'NF == 0 { on = 0 } on { print $1 } $1 == table && $2 == "AGE" { on = 1 }';
