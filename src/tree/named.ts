// Chooses changes by the paths that somebody has named. Every path that `summary` lists will do.
import { resolve } from 'node:path';
import { WhatifError } from '../base/errors.js';
import { fingerprint, FingerprintMap } from '../base/fingerprints.js';
import { ancestorsOf, canonicalEntry, nearestKey } from '../base/paths.js';
import { unquotePath } from '../base/text/quote.js';
import { type Change, originOf } from './model.js';
import { atPaths, type Choice } from './select.js';
import { type Changes, indexOf } from './stream.js';

/** Gives a test of whether something has changed at or below a path, by its old or its new name. */
function changeTest(changes: Iterable<Change>): (path: string) => boolean {
  const paths = new FingerprintMap();
  const above = new Set<string>();
  const add = (path: string): void => {
    paths.add(fingerprint(path));
    for (const ancestor of ancestorsOf(path)) {
      if (above.has(ancestor)) return;
      above.add(ancestor);
    }
  };
  for (const { path, origin } of changes) {
    add(path);
    if (origin !== undefined) add(origin);
  }
  return (path) => above.has(path) || paths.get(fingerprint(path)).length > 0;
}

/** Which of the known paths was meant. The name may be padded, or have `summary`'s quotes. */
function lookUp(
  typed: string,
  cwd: string,
  isKnown: (path: string) => boolean,
): string | undefined {
  for (const name of new Set([typed, typed.trim(), unquotePath(typed)])) {
    // An empty name would resolve to all of `cwd`.
    if (name === '') continue;
    // As typed first: in the sandbox, a symlink on the way may have become a directory.
    const absolute = resolve(cwd, name);
    if (isKnown(absolute)) return absolute;
    const real = canonicalEntry(name, cwd);
    if (isKnown(real)) return real;
  }
  return undefined;
}

interface Lookup {
  /** Absolute. */
  found: string[];
  /** As typed. */
  missing: string[];
}

function lookUpAll(names: readonly string[], cwd: string, changes: Changes): Lookup {
  const isKnown = changeTest(changes);
  const lookup: Lookup = { found: [], missing: [] };
  for (const name of names) {
    const path = lookUp(name, cwd, isKnown);
    if (path === undefined) lookup.missing.push(name);
    else lookup.found.push(path);
  }
  return lookup;
}

/** The entries that are listed only since a renamed directory carries them along. */
async function carriedBy(all: Changes): Promise<Change[]> {
  if (!indexOf(all).some(({ kind }) => kind === 'renamed')) return [];
  const { findCarried } = await import('./carried.js');
  const carried: Change[] = [];
  await findCarried(all, (entry) => carried.push(entry));
  return carried;
}

/** A carried entry is no change of its own. It stands for the rename that carries it. */
function renamesCarrying(entries: readonly Change[], changes: readonly Change[]): Set<Change> {
  const renames = new Map(
    changes.filter(({ kind }) => kind === 'renamed').map((change) => [originOf(change), change]),
  );
  const carriers = entries.flatMap((entry) => {
    const origin = nearestKey(originOf(entry), renames);
    return origin === undefined ? [] : (renames.get(origin) ?? []);
  });
  return new Set(carriers);
}

function noChangeAt(paths: readonly string[]): WhatifError {
  return new WhatifError(
    'NOT_FOUND',
    'nothing was done: the sandbox has no change at some of the paths',
    {
      problems: paths.map((path) => ({ path, reason: 'no change there' })),
      hint: '"whatif summary" lists its changes.',
    },
  );
}

/**
 * Narrows the filters to the paths, which are relative to `cwd`. A path at which nothing changed is
 * likely a slip, so it is refused.
 */
export async function narrowTo(
  paths: readonly string[],
  cwd: string,
  changes: Changes,
  { wanted = () => true, unwanted }: Choice,
): Promise<Choice> {
  const own = lookUpAll(paths, cwd, changes);
  const carried = own.missing.length > 0 ? await carriedBy(changes) : [];
  const alongWithRename = lookUpAll(own.missing, cwd, carried);
  if (alongWithRename.missing.length > 0) throw noChangeAt(alongWithRename.missing);

  const namedEntries = carried
    .filter(atPaths(alongWithRename.found))
    .filter((entry) => wanted(entry) && !unwanted?.(entry));
  const renames = renamesCarrying(namedEntries, indexOf(changes));
  const isAtPath = atPaths([...own.found, ...alongWithRename.found]);
  return {
    wanted: (change) => renames.has(change) || (isAtPath(change) && wanted(change)),
    unwanted,
  };
}
