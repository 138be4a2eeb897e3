// What each call of the library takes. Callers may have no types, so all of it is checked.
import { statSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { types } from 'node:util';
import * as v from 'valibot';
import { attempt, reasonOf, WhatifError } from '../base/errors.js';
import { canonical, currentDirectory } from '../base/paths.js';
import {
  RUN_OPTION_ROWS,
  type RunOptionDefinition,
  type SettingsOf,
} from '../sandbox/options/run.js';
import { raw } from '../base/text/bytes.js';
import { quotePath } from '../base/text/quote.js';
import {
  checked,
  type Expectation,
  MILLISECONDS,
  NAME,
  NAMES,
  OBJECT,
  oneOf,
  readOptions,
  type ArgumentShape,
  SWITCH,
  TEXT,
} from './expectations.js';
import type {
  BranchOptions,
  CommitOptions,
  LookOptions,
  OpenOptions,
  RedoOptions,
  RunOptions,
  Selection,
  UndoOptions,
} from './types.js';

/** Not by `instanceof`, since it may come from another realm. */
const SIGNAL: Expectation = {
  description: 'an AbortSignal',
  schema: v.object({ aborted: v.boolean(), addEventListener: v.function() }),
};

const DIRECTORY: Expectation = {
  description: 'a path or a file: URL',
  schema: v.union([
    NAME.schema,
    v.pipe(
      v.instance(URL),
      v.check((url) => url.protocol === 'file:'),
    ),
  ]),
};

/** On Windows, a variable's name may begin with "=". */
const VARIABLE_NAME = v.pipe(NAME.schema, v.regex(/^.[^=]*$/s));

const ENVIRONMENT: Expectation = {
  description: 'an object whose values are strings',
  schema: v.pipe(OBJECT.schema, v.record(VARIABLE_NAME, v.optional(TEXT.schema))),
  isSecret: true,
};

const INPUT: Expectation = {
  description: 'a string or a Uint8Array',
  schema: v.union([v.string(), v.custom(types.isUint8Array)]),
};

const PATHS: Expectation = {
  description: 'an array of paths or changes',
  schema: v.array(v.union([NAME.schema, v.object({ path: NAME.schema })])),
};

export const OPEN: ArgumentShape<OpenOptions> = { cwd: DIRECTORY };
export const UNDO: ArgumentShape<UndoOptions> = { force: SWITCH, signal: SIGNAL };
export const REDO: ArgumentShape<RedoOptions> = { ...UNDO, name: NAME };
export const SELECTION: ArgumentShape<Selection> = { paths: PATHS, only: NAMES, ignore: NAMES };
export const CHECKPOINT: Expectation<number> = {
  description: "a checkpoint's number",
  schema: v.pipe(v.number(), v.safeInteger(), v.minValue(0)),
};
export const LOOK: ArgumentShape<LookOptions> = { ...SELECTION, since: CHECKPOINT };
export const BRANCH: ArgumentShape<BranchOptions> = { ...SELECTION, ...UNDO, dryRun: SWITCH };
export const COMMIT: ArgumentShape<CommitOptions> = { ...SELECTION, ...UNDO, merge: SWITCH };

function expectationOf({ value, type, choices, repeatable }: RunOptionDefinition): Expectation {
  if (value === undefined) return SWITCH;
  if (type === 'duration') return MILLISECONDS;
  if (repeatable) return NAMES;
  return choices ? oneOf(choices) : NAME;
}

/** The options that the library shares with the command. */
const FROM_TABLE = Object.fromEntries(
  RUN_OPTION_ROWS.filter(({ definition }) => definition.inLibrary).map(
    ({ setting, definition }) => [setting, expectationOf(definition)],
  ),
) as ArgumentShape<SettingsOf<{ inLibrary: true }>>;

const RUN_SHAPE = { ...OPEN, env: ENVIRONMENT, input: INPUT, signal: SIGNAL, ...FROM_TABLE };

/** This compiles only if the table and the public type have the same options. */
const RUN: ArgumentShape<Pick<RunOptions, keyof typeof RUN_SHAPE>> & ArgumentShape<RunOptions> =
  RUN_SHAPE;

export function readReference(reference: unknown): string | undefined {
  return reference === undefined ? undefined : checked('the sandbox', reference, NAME);
}

export interface RunCall {
  words: string[];
  options: RunOptions;
}

/** `(file, args?, options?)` or `(file, options)`. A `cwd` comes out canonical. */
export function readCall([file, second, third]: readonly unknown[]): RunCall {
  const skipsArguments = v.is(OBJECT.schema, second) && third === undefined;
  const args = skipsArguments || second === undefined ? [] : second;
  const words = [
    checked('the program', file, NAME),
    ...checked('the arguments', args, {
      description: 'an array of strings with no NUL',
      schema: v.array(TEXT.schema),
    }),
  ];
  const options = readOptions<RunOptions>(skipsArguments ? second : third, RUN);
  // At once, since the call may have to wait its turn while this process changes its directory.
  if (options.cwd !== undefined) options.cwd = directoryOf(options.cwd);
  return { words, options };
}

/** Canonical. It need not exist on the host, since an earlier run may have made it. */
export function directoryOf(cwd: string | URL | undefined): string {
  try {
    if (cwd === undefined) return currentDirectory();
    return canonical(typeof cwd === 'string' ? cwd : fileURLToPath(cwd));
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
