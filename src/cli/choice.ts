// Which changes a subcommand is about: the filters, the PATHs, and --paths-from.
import { readFileSync } from 'node:fs';
import { reasonOf, WhatifError } from '../base/errors.js';
import type { Change } from '../tree/model.js';
import { narrowTo } from '../tree/named.js';
import type { Choice } from '../tree/select.js';
import { decode, raw } from '../base/text/bytes.js';
import { textLines } from '../base/saved-text.js';
import { quotePath, unquotePath } from '../base/text/quote.js';
import type { Context } from './context.js';

const NOT_TEXT = 'For names that are not UTF-8, give a NUL-separated list with -z.';

function readList(file: string): Buffer {
  try {
    return readFileSync(file === '-' ? 0 : raw(file));
  } catch (error) {
    throw new WhatifError(
      'USAGE',
      `cannot read paths from ${quotePath(file)}: ${reasonOf(error)}`,
      { hint: '--paths-from takes a file with one path a line, or - for stdin.' },
    );
  }
}

function readPaths(file: string, nulSeparated: boolean): string[] {
  const bytes = readList(file);
  if (nulSeparated) return decode(bytes).split('\0').filter(Boolean);
  const lines = textLines(bytes, file, NOT_TEXT).filter((line) => line.trim() !== '');
  if (lines.some((line) => line.includes('\0')))
    throw new WhatifError('USAGE', `${quotePath(file)} holds NUL bytes`, {
      hint: 'Add -z for a NUL-separated list. If it is UTF-16, save it as UTF-8.',
    });
  return lines.map(unquotePath);
}

/** Undefined if no PATH was given. Call it before locking the sandbox: stdin may be slow. */
export function givenPaths({ given, paths }: Context): string[] | undefined {
  const file = given['paths-from'];
  if (file !== undefined) return paths.concat(readPaths(file, given.null === true));
  return paths.length > 0 ? paths : undefined;
}

/** The filters, narrowed to the paths if there are any. */
export async function choose(
  context: Context,
  paths: readonly string[] | undefined,
  changes: readonly Change[],
): Promise<Choice> {
  const filters = await context.filters();
  return paths ? narrowTo(paths, context.cwd, changes, filters) : filters;
}
