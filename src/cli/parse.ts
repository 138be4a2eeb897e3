// Reads the command line. For a run or a check, options end where the command begins.
import { WhatifError } from '../base/errors.js';
import { shellWord, visible } from '../text/quote.js';
import { flagOf, type Given, type OptionName, optionNamed, OPTIONS } from './options.js';
import {
  COMMON,
  isSubcommand,
  type SubcommandName,
  subcommandNamed,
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

const NAMES = Object.keys(OPTIONS) as OptionName[];

const INCOMPATIBLE: [OptionName, OptionName][] = [
  ['yes', 'keep'],
  ['dry-run', 'keep'],
  ['dry-run', 'directory'],
  ['dry-run', 'name'],
  ['directory', 'name'],
  ['older-than', 'all'],
];

export function usageError(name: SubcommandName, message: string, hint?: string): WhatifError {
  return new WhatifError('USAGE', message, {
    hint: hint ?? `See "whatif${name === 'run' ? '' : ` ${name}`} --help".`,
  });
}

class Parser {
  readonly result: Invocation = { name: 'run', given: {}, operands: [], paths: [] };

  constructor(private readonly words: string[]) {}

  run(): void {
    const { result, words } = this;
    for (let word; (word = words.shift()) !== undefined;) {
      const takesCommand = result.name === 'run' || result.name === 'check';
      // `whatif discard -- $(grep ...)` with no match must not mean everything.
      if (
        word === '--' &&
        words.length === 0 &&
        subcommandNamed(result.name).operands.includes('PATH')
      ) {
        throw usageError(
          result.name,
          'no PATH follows "--", so nothing was done',
          'Leave "--" out to mean all changes.',
        );
      }
      if (word === '--') (takesCommand ? result.operands : result.paths).push(...words.splice(0));
      else if (word.startsWith('--')) this.#long(word);
      else if (/^-./.test(word)) this.#short(word);
      else if (result.name === 'run' && isSubcommand(word)) result.name = word;
      else result.operands = result.operands.concat(word, takesCommand ? words.splice(0) : []);
    }
  }

  #unknown(flag: string): WhatifError {
    const near = NAMES.map(flagOf).filter(
      (known) =>
        flag.length > 3 && (known.startsWith(flag) || known.slice(0, 5) === flag.slice(0, 5)),
    );
    const [guess] = near.sort(
      (a, b) => Math.abs(a.length - flag.length) - Math.abs(b.length - flag.length),
    );
    return usageError(
      this.result.name,
      `unknown option ${visible(flag)}`,
      guess && `Did you mean ${guess}?`,
    );
  }

  #long(word: string): void {
    const [, flag = word, attached] = /^([^=]*)=(.*)$/s.exec(word) ?? [];
    const name = NAMES.find((candidate) => flagOf(candidate) === flag);
    if (!name) throw this.#unknown(flag);
    if (attached !== undefined && !optionNamed(name).value)
      throw usageError(this.result.name, `${flag} takes no value`);
    this.#set(name, flag, attached);
  }

  #short(word: string): void {
    for (let at = 1; at < word.length; at++) {
      const name = NAMES.find((candidate) => optionNamed(candidate).short === word[at]);
      if (!name) throw this.#unknown(`-${word[at]}`);
      if (optionNamed(name).value)
        return this.#set(name, `-${word[at]}`, word.slice(at + 1) || undefined);
      this.#set(name, `-${word[at]}`, undefined);
    }
  }

  #set(name: OptionName, flag: string, attached: string | undefined): void {
    const { value: label, choices, repeatable } = optionNamed(name);
    const given = this.result.given as Record<string, unknown>;
    const value = label ? (attached ?? this.words.shift()) : true;
    if (!value)
      throw usageError(
        this.result.name,
        `${flag} needs a value: ${flag} ${choices?.join('|') ?? label}`,
      );
    if (choices && !choices.includes(value as string))
      throw usageError(
        this.result.name,
        `${flag} takes ${choices.join(', ')}; not "${visible(value as string)}"`,
      );
    given[name] = repeatable ? [...((given[name] as string[] | undefined) ?? []), value] : value;
  }
}

function check({ name, given, operands, paths }: Invocation): void {
  const { options, formats, operands: form } = subcommandNamed(name);
  const stray = (Object.keys(given) as OptionName[]).find(
    (option) => ![...options, ...COMMON, ...TOLERATED].includes(option),
  );
  if (stray)
    throw usageError(
      name,
      `${flagOf(stray)} does not go with ${name === 'run' ? 'running a command' : `"whatif ${name}"`}`,
    );
  const clash = [
    ...INCOMPATIBLE,
    ...(['run', 'explore', 'review'].includes(name) ? [['dry-run', 'yes'] as const] : []),
  ].find(([a, b]) => given[a] && given[b]);
  if (clash)
    throw usageError(
      name,
      `${flagOf(clash[0])} and ${flagOf(clash[1])} contradict each other`,
      'Give only one of them.',
    );
  if (given.format !== undefined && !formats?.includes(given.format))
    throw usageError(name, `--format takes ${formats?.join(', ')}; not "${visible(given.format)}"`);
  if (name === 'run' || name === 'check') return;
  if (operands.length > (form === '' ? 0 : 1))
    throw usageError(name, `too many arguments for "whatif ${name}"`);
  if (paths.length > 0 && !form.includes('PATH'))
    throw usageError(name, `"whatif ${name}" takes no paths`);
}

/** A subcommand's name may be a program's too. */
export function programHint(words: readonly string[], name: SubcommandName): string {
  const at = words.indexOf(name);
  return `To run the program ${name}: whatif ${visible([...words.slice(0, at), '--', ...words.slice(at)].map(shellWord).join(' '))}`;
}

export function parse(words: readonly string[]): Invocation {
  const parser = new Parser([...words]);
  try {
    parser.run();
    if (!parser.result.given.help && !parser.result.given.version) check(parser.result);
    return parser.result;
  } catch (error) {
    const { name } = parser.result;
    if (
      !(error instanceof WhatifError) ||
      !(name === 'diff' || (name !== 'run' && error.message.startsWith('too many')))
    )
      throw error;
    throw new WhatifError('USAGE', error.message, {
      hint: `${error.hint}\n${programHint(words, name)}`,
    });
  }
}
