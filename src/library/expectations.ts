// Tests for the values that a caller passes to the library, each with the words for its error.
import { inspect } from 'node:util';
import { WhatifError } from '../base/errors.js';

export interface Expectation<T = unknown> {
  /** Follows "must be". */
  description: string;
  test: (value: unknown) => value is T;
  /** Keeps a wrong value out of the error, which is often logged. */
  isSecret?: true;
}

/** What is expected of each option in an object of options. */
export type ArgumentShape<Options> = Record<keyof Options, Expectation>;

/** The system takes no NUL in a path, an argument or a variable. */
export const isText = (value: unknown): value is string =>
  typeof value === 'string' && !value.includes('\0');

export const isName = (value: unknown): value is string => isText(value) && value !== '';

export const isObject = (value: unknown): value is Record<string, unknown> =>
  typeof value === 'object' && value !== null && !Array.isArray(value);

export function listOf<T>(isItem: (item: unknown) => item is T): (value: unknown) => value is T[] {
  // `every` alone would skip the holes of a sparse array.
  return (value): value is T[] => Array.isArray(value) && Array.from(value).every(isItem);
}

export const NAME: Expectation<string> = {
  description: 'a string that is not empty and has no NUL',
  test: isName,
};

export const NAMES: Expectation<string[]> = {
  description: 'an array of strings that are not empty',
  test: listOf(isName),
};

export const SWITCH: Expectation<boolean> = {
  description: 'true or false',
  test: (value) => typeof value === 'boolean',
};

export const MILLISECONDS: Expectation<number> = {
  description: 'a number of milliseconds, or 0 for none',
  test: (value): value is number => typeof value === 'number' && value >= 0,
};

export function oneOf(choices: readonly string[]): Expectation<string> {
  const quoted = choices.map((choice) => `"${choice}"`);
  return {
    description: `${quoted.slice(0, -1).join(', ')} or ${quoted.at(-1)}`,
    test: (value): value is string => choices.some((choice) => choice === value),
  };
}

const BRIEFLY = { depth: 1, maxArrayLength: 5, maxStringLength: 60, breakLength: Infinity };

/** Gives the value back, or throws. `what` names it in the error. */
export function checked<T>(what: string, value: unknown, expectation: Expectation<T>): T {
  if (expectation.test(value)) return value;
  const rule = `${what} must be ${expectation.description}`;
  const message = expectation.isSecret ? rule : `${rule}, not ${inspect(value, BRIEFLY)}`;
  throw new WhatifError('USAGE', message);
}

/**
 * A checked copy, without the options that are undefined. A misspelt option must not pass:
 * `commit({ path })` would commit everything.
 */
export function readOptions<Options>(
  given: unknown,
  shape: ArgumentShape<Options>,
): Partial<Options> {
  if (given === undefined) return {};
  const options = checked('the options', given, { description: 'an object', test: isObject });
  const expectations = new Map<string, Expectation>(Object.entries(shape));
  const copy: Partial<Options> = {};
  for (const [name, value] of Object.entries(options)) {
    const expectation = expectations.get(name);
    if (!expectation)
      throw new WhatifError('USAGE', `unknown option "${name}"`, {
        hint: `The options are: ${[...expectations.keys()].join(', ')}.`,
      });
    if (value !== undefined) Object.assign(copy, { [name]: checked(name, value, expectation) });
  }
  return copy;
}
