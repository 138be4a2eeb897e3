// Schemas for the values that a caller passes to the library, each with the words for its error.
import { inspect } from 'node:util';
import * as v from 'valibot';
import { asWhatifError, WhatifError } from '../base/errors.js';
import { didYouMean } from '../base/text/nearest.js';

export interface Expectation<T = unknown> {
  /** Follows "must be". */
  description: string;
  schema: v.GenericSchema<T>;
  /** Keeps a wrong value out of the error, which is often logged. */
  isSecret?: true;
}

/** What is expected of each option in an object of options. */
export type ArgumentShape<Options> = Record<keyof Options, Expectation>;

/** The system takes no NUL in a path, an argument or a variable. */
export const TEXT = {
  description: 'a string with no NUL',
  schema: v.pipe(v.string(), v.excludes('\0')),
};

export const NAME = {
  description: 'a string that is not empty and has no NUL',
  schema: v.pipe(TEXT.schema, v.nonEmpty()),
};

export const NAMES = {
  description: 'an array of strings that are not empty',
  schema: v.array(NAME.schema),
};

export const SWITCH = { description: 'true or false', schema: v.boolean() };

export const MILLISECONDS = {
  description: 'a number of milliseconds, or 0 for none',
  schema: v.pipe(v.number(), v.minValue(0)),
};

/** valibot's own objects and records also take an array. */
export const OBJECT = {
  description: 'an object',
  schema: v.custom<Record<string, unknown>>(
    (value) => typeof value === 'object' && value !== null && !Array.isArray(value),
  ),
};

export function oneOf(choices: readonly string[]): Expectation<string> {
  const quoted = choices.map((choice) => `"${choice}"`);
  return {
    description: `${quoted.slice(0, -1).join(', ')} or ${quoted.at(-1)}`,
    schema: v.picklist(choices),
  };
}

const BRIEFLY = { depth: 1, maxArrayLength: 5, maxStringLength: 60, breakLength: Infinity };

/** Gives the value back, or throws. `what` names it in the error. */
export function checked<T>(what: string, value: unknown, expectation: Expectation<T>): T {
  if (v.is(expectation.schema, value)) return value;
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
  const options = checked('the options', given, OBJECT);
  const expectations = new Map<string, Expectation>(Object.entries(shape));
  const copy: Partial<Options> = {};
  for (const [name, value] of Object.entries(options)) {
    const expectation = expectations.get(name);
    if (!expectation) {
      const known = [...expectations.keys()];
      throw new WhatifError('USAGE', `unknown option "${name}"`, {
        hint: didYouMean(name, known) ?? `The options are: ${known.join(', ')}.`,
      });
    }
    if (value !== undefined) Object.assign(copy, { [name]: checked(name, value, expectation) });
  }
  return copy;
}

/** Whatever goes wrong comes as a rejection with a WhatifError. */
export async function withWhatifErrors<T>(action: () => Promise<T>): Promise<T> {
  try {
    return await action();
  } catch (error) {
    throw asWhatifError(error);
  }
}
