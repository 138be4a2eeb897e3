// Which changes a subcommand is about: the filters, the PATHs, and --paths-from.
import { closeSync, openSync, readSync } from 'node:fs';
import { reasonOf, WhatifError } from '../base/errors.js';
import { narrowTo } from '../tree/named.js';
import type { Choice } from '../tree/select.js';
import type { Changes } from '../tree/stream.js';
import { decode, raw } from '../base/text/bytes.js';
import { textLines } from '../base/saved-text.js';
import { quotePath, unquotePath } from '../base/text/quote.js';
import { formatNumber, formatSize } from '../base/text/units.js';
import type { Context } from './context.js';

const NOT_TEXT = 'For names that are not UTF-8, give a NUL-separated list with -z.';
const LARGEST_LIST = 256e6;
/** Windows has no longer path. Elsewhere, a deeper entry is chosen by a directory above it. */
const LONGEST_PATH = 32_767;

/** A pipe or a device may never end. */
function readBounded(fd: number): Buffer {
  // Only the pages that are filled take memory.
  const bytes = Buffer.allocUnsafe(LARGEST_LIST + 1);
  for (let size = 0; size <= LARGEST_LIST;) {
    const count = readSync(fd, bytes, size, bytes.length - size, null);
    if (count === 0) return bytes.subarray(0, size);
    size += count;
  }
  throw new Error(`it is larger than ${formatSize(LARGEST_LIST)}`);
}

function readList(file: string): Buffer {
  let fd = 0;
  try {
    if (file !== '-') fd = openSync(raw(file), 'r');
    return readBounded(fd);
  } catch (error) {
    throw new WhatifError(
      'USAGE',
      `cannot read paths from ${quotePath(file)}: ${reasonOf(error)}`,
      { hint: '--paths-from takes a file with one path a line, or - for stdin.' },
    );
  } finally {
    if (fd !== 0) closeSync(fd);
  }
}

function checkLengths(paths: string[], file: string): string[] {
  const index = paths.findIndex(({ length }) => length > LONGEST_PATH);
  if (index < 0) return paths;
  const limit = formatNumber(LONGEST_PATH);
  throw new WhatifError(
    'USAGE',
    `entry ${index + 1} of ${quotePath(file)} has over ${limit} characters`,
    {
      hint: '--paths-from takes one path a line, or with -z a NUL-separated list.',
    },
  );
}

function readPaths(file: string, nulSeparated: boolean): string[] {
  const bytes = readList(file);
  if (nulSeparated) return checkLengths(decode(bytes).split('\0'), file).filter(Boolean);
  const lines = textLines(bytes, file, NOT_TEXT);
  if (lines.some((line) => line.includes('\0')))
    throw new WhatifError('USAGE', `${quotePath(file)} holds NUL bytes`, {
      hint: 'Add -z for a NUL-separated list. If it is UTF-16, save it as UTF-8.',
    });
  return checkLengths(lines, file)
    .filter((line) => line.trim() !== '')
    .map(unquotePath);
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
  changes: Changes,
): Promise<Choice> {
  const filters = await context.filters();
  return paths ? narrowTo(paths, context.cwd, changes, filters) : filters;
}
