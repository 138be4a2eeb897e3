// Which changes a subcommand is about: the filters, the PATHs, and --paths-from.
import { readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import type { Change } from '../changes/model.js';
import { atPaths, type Choice } from '../changes/select.js';
import { decode, raw } from '../system/bytes.js';
import { reasonOf, WhatifError } from '../system/errors.js';
import { ancestorsOf, canonicalEntry } from '../system/paths.js';
import { quotePath, unquotePath } from '../system/quote.js';
import { textLines } from '../system/text.js';
import type { Context } from './context.js';

function readPaths(file: string, nulSeparated: boolean): string[] {
  let bytes: Buffer;
  try {
    bytes = readFileSync(file === '-' ? 0 : raw(file));
  } catch (error) {
    throw new WhatifError('USAGE', `cannot read paths from ${quotePath(file)}: ${reasonOf(error)}`, { hint: '--paths-from takes a file with one path a line, or - for stdin.' });
  }
  if (nulSeparated) return decode(bytes).split('\0').filter(Boolean);
  const lines = textLines(bytes).filter((line) => line.trim() !== '');
  if (lines.some((line) => line.includes('\0'))) throw new WhatifError('USAGE', `${quotePath(file)} holds NUL bytes`, { hint: 'Add -z for a NUL-separated list.' });
  return lines.map(unquotePath);
}

/** Call before the sandbox is locked: reading stdin may take any time. Undefined if no PATH was given. */
export function givenPaths({ given, paths }: Context): string[] | undefined {
  const file = given['paths-from'];
  if (file !== undefined) return paths.concat(readPaths(file, given.null === true));
  return paths.length > 0 ? paths : undefined;
}

/** A path at which nothing changed is likely a slip, so it is refused. */
export async function choose(context: Context, paths: readonly string[] | undefined, changes: readonly Change[]): Promise<Choice> {
  const filters = await context.filters();
  if (!paths) return filters;
  const { cwd } = context;
  const changed = new Set<string>();
  for (const { path, origin } of changes) {
    for (const name of origin === undefined ? [path] : [path, origin]) {
      for (const step of [name, ...ancestorsOf(name)]) if (changed.size === changed.add(step).size) break;
    }
  }
  // As typed first: in the sandbox, a symlink on the way may have become a directory.
  const find = (path: string): string | undefined => [resolve(cwd, path), canonicalEntry(path, cwd)].find((candidate) => changed.has(candidate));
  const found = paths.map((path) => (path === '' ? undefined : (find(path) ?? find(path.trim()))));
  const idle = paths.filter((_, index) => found[index] === undefined);
  if (idle.length > 0) {
    const problems = idle.map((path) => ({ path, reason: 'no change there' }));
    throw new WhatifError('NOT_FOUND', 'nothing was done: the sandbox has no change at some of the paths', { problems, hint: '"whatif summary" lists its changes.' });
  }
  const isAtPath = atPaths(found as string[]);
  return { ...filters, wanted: (change) => isAtPath(change) && (filters.wanted?.(change) ?? true) };
}
