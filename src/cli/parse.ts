// Reads the command line. For a run or a check, options end where the command begins.
import { WhatifError } from '../base/errors.js';
import {
  CONTRADICTIONS,
  flagOf,
  type Given,
  OPTION_NAMES,
  type OptionName,
  optionNamed,
} from '../sandbox/options/all.js';
import { namesIn } from '../sandbox/options/definition.js';
import { didYouMean } from '../base/text/nearest.js';
import { shellWord, visible } from '../base/text/quote.js';
import {
  COMMON,
  isSubcommand,
  type SubcommandName,
  subcommandNamed,
  takesCommand,
  takesPaths,
  TOLERATED,
} from './subcommands.js';

export interface Invocation {
  name: SubcommandName;
  given: Given;
  /** The command to run, or the words before "--". */
  operands: string[];
  /** The words after a subcommand's "--". */
  paths: string[];
}

export function usageError(name: SubcommandName, message: string, hint?: string): WhatifError {
  const help = name === 'run' ? 'whatif --help' : `whatif ${name} --help`;
  return new WhatifError('USAGE', message, { hint: hint ?? `See "${help}".` });
}

class Parser {
  readonly result: Invocation = { name: 'run', given: {}, operands: [], paths: [] };

  /** It uses `words` up. */
  constructor(private readonly words: string[]) {}

  readAll(): void {
    let word = this.words.shift();
    while (word !== undefined) {
      if (word === '--') this.#readRest();
      else if (word.startsWith('--')) this.#readLong(word);
      else if (/^-./.test(word)) this.#readShorts(word);
      else this.#readOperand(word);
      word = this.words.shift();
    }
  }

  #error(message: string, hint?: string): WhatifError {
    return usageError(this.result.name, message, hint);
  }

  /** `typed` is the whole word where the flag is one letter of it, as in -dry-run. */
  #unknown(flag: string, typed = flag): WhatifError {
    // The subcommand's own options come first, and so win a tie.
    const known = [...subcommandNamed(this.result.name).options, ...OPTION_NAMES].map(flagOf);
    return this.#error(`unknown option ${visible(flag)}`, didYouMean(typed, known));
  }

  /** All that follows "--". */
  #readRest(): void {
    const { result } = this;
    const rest = this.words.splice(0);
    // `whatif discard -- $(grep ...)` with no match must not mean everything.
    if (rest.length === 0 && takesPaths(result.name))
      throw this.#error(
        'no PATH follows "--", so nothing was done',
        'Leave "--" out to mean all changes.',
      );
    if (takesCommand(result.name)) result.operands = rest;
    else result.paths = rest;
  }

  #readOperand(word: string): void {
    const { result } = this;
    const mayBeSubcommand = result.name === 'run' && result.given.join === undefined;
    if (mayBeSubcommand && isSubcommand(word)) result.name = word;
    else if (takesCommand(result.name)) result.operands = [word, ...this.words.splice(0)];
    else result.operands.push(word);
  }

  /** --name, --name VALUE or --name=VALUE */
  #readLong(word: string): void {
    const [, flag = word, attached] = /^([^=]*)=(.*)$/s.exec(word) ?? [];
    const name = OPTION_NAMES.find((candidate) => flagOf(candidate) === flag);
    if (!name) throw this.#unknown(flag);
    if (optionNamed(name).value) this.#readValue(name, flag, attached);
    else if (attached === undefined) this.#store(name, true);
    else throw this.#error(`${flag} takes no value`);
  }

  /** -y, -yx, -N VALUE or -yNVALUE */
  #readShorts(word: string): void {
    for (let at = 1; at < word.length; at++) {
      const flag = `-${word[at]}`;
      const name = OPTION_NAMES.find((candidate) => optionNamed(candidate).short === word[at]);
      if (!name) throw this.#unknown(flag, word);
      if (optionNamed(name).value)
        return this.#readValue(name, flag, word.slice(at + 1) || undefined);
      this.#store(name, true);
    }
  }

  #readValue(name: OptionName, flag: string, attached: string | undefined): void {
    const { value: label, choices, repeatable } = optionNamed(name);
    const value = attached ?? this.words.shift();
    if (!value) throw this.#error(`${flag} needs a value: ${flag} ${choices?.join('|') ?? label}`);
    if (choices && !choices.includes(value))
      throw this.#error(`${flag} takes ${choices.join(', ')}; not "${visible(value)}"`);

    const earlier = this.result.given[name];
    if (Array.isArray(earlier)) earlier.push(value);
    else this.#store(name, repeatable ? [value] : value);
  }

  /** The value fits the option's row in the table, which is what `Given` is derived from. */
  #store(name: OptionName, value: true | string | string[]): void {
    Object.assign(this.result.given, { [name]: value });
  }
}

function checkOptions({ name, given }: Invocation): void {
  const { options, formats } = subcommandNamed(name);
  const accepted = [...options, ...COMMON, ...TOLERATED];
  const misplaced = namesIn(given).find((option) => !accepted.includes(option));
  if (misplaced) {
    const what = name === 'run' ? 'running a command' : `"whatif ${name}"`;
    throw usageError(name, `${flagOf(misplaced)} does not go with ${what}`);
  }

  const contradictions = [...CONTRADICTIONS];
  // Where -n is the other answer, -y means "commit". Elsewhere it only means "do not ask".
  if (options.includes('keep')) contradictions.push(['dry-run', 'yes']);
  const clash = contradictions.find((pair) => pair.every((option) => given[option]));
  if (clash)
    throw usageError(
      name,
      `${clash.map(flagOf).join(' and ')} contradict each other`,
      'Give only one of them.',
    );

  if (given.format !== undefined && !formats?.includes(given.format))
    throw usageError(name, `--format takes ${formats?.join(', ')}; not "${visible(given.format)}"`);
}

function hasTooManyOperands({ name, operands }: Invocation): boolean {
  const most =
    subcommandNamed(name)
      .operands.replace(/\[--.*/, '')
      .match(/\S+/g)?.length ?? 0;
  return !takesCommand(name) && operands.length > most;
}

/** Well-known programs have these names. */
const ALSO_PROGRAMS: readonly SubcommandName[] = ['diff', 'redo'];

/** For a subcommand whose name is a program's too. */
export function programHint(words: readonly string[], name: SubcommandName): string {
  const at = words.indexOf(name);
  const line = [...words.slice(0, at), '--', ...words.slice(at)].map(shellWord).join(' ');
  return `To run the program ${name}: whatif ${visible(line)}`;
}

function withProgramHint(
  { message, hint }: WhatifError,
  words: readonly string[],
  name: SubcommandName,
): WhatifError {
  return usageError(name, message, `${hint}\n${programHint(words, name)}`);
}

export function parse(words: readonly string[]): Invocation {
  const parser = new Parser([...words]);
  const { result } = parser;
  try {
    parser.readAll();
    if (result.given.help || result.given.version) return result;
    checkOptions(result);
  } catch (error) {
    // An option that the subcommand does not take was likely meant for the program.
    const mayMeanProgram = error instanceof WhatifError && ALSO_PROGRAMS.includes(result.name);
    throw mayMeanProgram ? withProgramHint(error, words, result.name) : error;
  }

  const { name, paths } = result;
  if (hasTooManyOperands(result))
    throw withProgramHint(usageError(name, `too many arguments for "whatif ${name}"`), words, name);
  if (paths.length > 0 && !takesPaths(name))
    throw usageError(name, `"whatif ${name}" takes no paths`);
  return result;
}
