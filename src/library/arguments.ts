// Checks what a caller passed. A misspelt option must not pass: `commit({ path })` would commit everything.
import { statSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { inspect, types } from 'node:util';
import { BACKEND_CHOICES } from '../backends/registry.js';
import { attempt, reasonOf, WhatifError } from '../base/errors.js';
import { canonical, currentDirectory } from '../base/paths.js';
import { raw } from '../text/bytes.js';
import { quotePath } from '../text/quote.js';
import type {
  Change,
  CommitOptions,
  OpenOptions,
  RunOptions,
  Selection,
  UndoOptions,
} from './types.js';

type Expectation = readonly [description: string, test: (value: unknown) => boolean];
type Shape<Options> = Record<keyof Options, Expectation>;

const isText = (value: unknown): value is string =>
  typeof value === 'string' && !value.includes('\0');
const isName = (value: unknown): value is string => isText(value) && value !== '';
const isObject = (value: unknown): value is Record<string, unknown> =>
  typeof value === 'object' && value !== null && !Array.isArray(value);
const listOf =
  (test: (item: unknown) => boolean) =>
  (value: unknown): boolean =>
    Array.isArray(value) && Array.from(value).every(test);
const isVariable = ([name, value]: [string, unknown]): boolean =>
  isName(name) && !name.includes('=', 1) && (value === undefined || isText(value));

const NAME: Expectation = ['a string that is not empty and has no NUL', isName];
const NAMES: Expectation = ['an array of strings that are not empty', listOf(isName)];
const SWITCH: Expectation = ['true or false', (value) => typeof value === 'boolean'];
const SIGNAL: Expectation = [
  'an AbortSignal',
  (value) => isObject(value) && 'aborted' in value && 'addEventListener' in value,
];

export const OPEN: Shape<OpenOptions> = {
  cwd: [
    'a path or a file: URL',
    (value) => isName(value) || (value instanceof URL && value.protocol === 'file:'),
  ],
};
export const UNDO: Shape<UndoOptions> = { force: SWITCH, signal: SIGNAL };
export const SELECTION: Shape<Selection> = {
  paths: [
    'an array of paths or changes',
    listOf((item) => isName(item) || (isObject(item) && isName((item as Partial<Change>).path))),
  ],
  only: NAMES,
  ignore: NAMES,
};
export const COMMIT: Shape<CommitOptions> = { ...SELECTION, ...UNDO };

const RUN: Shape<RunOptions> = {
  ...OPEN,
  env: [
    'an object whose values are strings',
    (value) => isObject(value) && Object.entries(value).every(isVariable),
  ],
  input: [
    'a string or a Uint8Array',
    (value) => typeof value === 'string' || types.isUint8Array(value),
  ],
  timeout: [
    'a number of milliseconds, or 0 for none',
    (value) => typeof value === 'number' && value >= 0,
  ],
  signal: SIGNAL,
  noNetwork: SWITCH,
  hide: NAMES,
  share: NAMES,
  backend: [
    '"auto", "overlay" or "clone"',
    (value) => BACKEND_CHOICES.some((choice) => choice === value),
  ],
  scope: NAME,
  unfenced: SWITCH,
};

function expect(what: string, value: unknown, [description, test]: Expectation): void {
  if (test(value)) return;
  // An environment may hold secrets, and an error is often logged.
  const came =
    what === 'env'
      ? ''
      : `, not ${inspect(value, { depth: 1, maxArrayLength: 5, maxStringLength: 60, breakLength: Infinity })}`;
  throw new WhatifError('USAGE', `${what} must be ${description}${came}`);
}

/** A copy, without the options that are undefined. */
export function readOptions<Options>(given: unknown, shape: Shape<Options>): Options {
  if (given === undefined) return {} as Options;
  expect('the options', given, ['an object', isObject]);
  const entries = Object.entries(given as object).filter(([name, value]) => {
    if (!Object.hasOwn(shape, name))
      throw new WhatifError('USAGE', `unknown option "${name}"`, {
        hint: `The options are: ${Object.keys(shape).join(', ')}.`,
      });
    if (value !== undefined) expect(name, value, shape[name as keyof Options]);
    return value !== undefined;
  });
  return Object.fromEntries(entries) as Options;
}

export function readReference(reference: unknown): string | undefined {
  if (reference !== undefined) expect('the sandbox', reference, NAME);
  return reference as string | undefined;
}

/** `(file, args?, options?)` or `(file, options)`. A `cwd` comes out canonical. */
export function readCall([file, second, third]: readonly unknown[]): {
  words: string[];
  options: RunOptions;
} {
  const [args = [], options] =
    isObject(second) && third === undefined ? [[], second] : [second, third];
  expect('the program', file, NAME);
  expect('the arguments', args, ['an array of strings with no NUL', listOf(isText)]);
  const read = readOptions(options, RUN);
  return {
    words: [file as string, ...(args as string[])],
    options: read.cwd === undefined ? read : { ...read, cwd: directoryOf(read.cwd) },
  };
}

/** Canonical. It need not exist on the host, since an earlier run may have made it. */
export function directoryOf(cwd: string | URL | undefined): string {
  try {
    return cwd === undefined
      ? currentDirectory()
      : canonical(typeof cwd === 'string' ? cwd : fileURLToPath(cwd));
  } catch (cause) {
    throw new WhatifError('USAGE', `cannot find the directory to run in: ${reasonOf(cause)}`, {
      hint: 'Give an absolute path as cwd.',
      cause,
    });
  }
}

export function checkDirectory(cwd: string): void {
  if (!attempt(() => statSync(raw(cwd)))?.isDirectory())
    throw new WhatifError('USAGE', `cwd must be a directory, and ${quotePath(cwd)} is none`);
}
