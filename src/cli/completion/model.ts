// What can be typed where, in terms that each shell's script translates.
import { flagOf, OPTION_NAMES, type OptionName, optionNamed } from '../../sandbox/options/all.js';
import { BUILT_IN_NAMES } from '../../sandbox/options/profiles.js';
import {
  choicesOf,
  COMMON,
  helpOf,
  type SubcommandName,
  subcommandNamed,
  subcommandWords,
} from '../subcommands.js';

/** Where the candidates for a word come from. `text` has none; `subjects` can be shown. */
export type Source =
  | 'files'
  | 'directories'
  | 'users'
  | 'sandboxes'
  | 'commits'
  | 'undone'
  | 'subjects'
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

/** A subcommand, with all that can follow it. */
export interface Place {
  name: SubcommandName;
  help: string;
  flags: Flag[];
  operand: Source;
}

/** By what an option's value is called in --help. */
const BY_LABEL: Record<string, Source> = {
  'FILE': 'files',
  'PATH': 'files',
  'PATH|VARIABLE': 'files',
  'PATH|HOST:PORT': 'files',
  'GLOB': 'files',
  'DIR': 'directories',
  'USER': 'users',
  'NAME': 'sandboxes',
  'A:B:C': 'sandboxes',
};

function formsOf(option: OptionName): string[] {
  const { short, shortOnly } = optionNamed(option);
  return short && !shortOnly ? [flagOf(option), `-${short}`] : [flagOf(option)];
}

function flagIn(option: OptionName, name: SubcommandName): Flag {
  const { repeatable = false, value } = optionNamed(option);
  const choices = option === 'profile' ? BUILT_IN_NAMES : choicesOf(option, name);
  return {
    forms: formsOf(option),
    help: helpOf(option, name),
    repeatable,
    value: value === undefined ? undefined : (choices ?? BY_LABEL[value] ?? 'text'),
  };
}

function operandOf(name: SubcommandName, form: string): Source {
  if (name === 'redo') return 'undone';
  if (form.includes('SANDBOX|COMMIT')) return 'subjects';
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
    operand: operandOf(name, operands),
  };
});

const takesValue = (option: OptionName): boolean => optionNamed(option).value !== undefined;
const lettersOf = (options: readonly OptionName[]): string =>
  options.flatMap((option) => optionNamed(option).short ?? []).join('');

function wantsValuePattern(): string {
  const valued = OPTION_NAMES.filter(takesValue);
  const switches = OPTION_NAMES.filter((option) => !takesValue(option));
  const longForms = valued.map(flagOf).filter((flag) => flag.startsWith('--'));
  const shortForms = `-[${lettersOf(switches)}]*[${lettersOf(valued)}]`;
  return `^(${[...longForms, shortForms].join('|')})$`;
}

/** An extended regular expression for the words that a value follows: --name, -N, and -yN too. */
export const WANTS_VALUE = wantsValuePattern();

/**
 * An awk program that reads `whatif list`, and prints the ids from the table whose first heading is
 * the variable `table`.
 */
export const LISTED_IDS =
  'NF == 0 { on = 0 } on { print $1 } $1 == table && $2 == "AGE" { on = 1 }';
