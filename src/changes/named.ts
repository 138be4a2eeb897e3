// Choosing changes by the paths that somebody has named.
import { resolve } from 'node:path';
import { WhatifError } from '../base/errors.js';
import { ancestorsOf, canonicalEntry } from '../base/paths.js';
import type { Change } from './model.js';
import { atPaths, type Choice } from './select.js';

/** Narrows the filters to the paths, which are relative to `cwd`. A path at which nothing changed is likely a slip, so it is refused. */
export function narrowTo(
  paths: readonly string[],
  cwd: string,
  changes: readonly Change[],
  filters: Choice,
): Choice {
  const changed = new Set<string>();
  for (const { path, origin } of changes) {
    for (const name of origin === undefined ? [path] : [path, origin]) {
      for (const step of [name, ...ancestorsOf(name)])
        if (changed.size === changed.add(step).size) break;
    }
  }
  // As typed first: in the sandbox, a symlink on the way may have become a directory.
  const find = (path: string): string | undefined =>
    changed.has(resolve(cwd, path))
      ? resolve(cwd, path)
      : [canonicalEntry(path, cwd)].find((real) => changed.has(real));
  const found = paths.map((path) => (path === '' ? undefined : (find(path) ?? find(path.trim()))));
  const idle = paths.filter((_, index) => found[index] === undefined);
  if (idle.length > 0) {
    const problems = idle.map((path) => ({ path, reason: 'no change there' }));
    throw new WhatifError(
      'NOT_FOUND',
      'nothing was done: the sandbox has no change at some of the paths',
      { problems, hint: '"whatif summary" lists its changes.' },
    );
  }
  const isAtPath = atPaths(found as string[]);
  return { ...filters, wanted: (change) => isAtPath(change) && (filters.wanted?.(change) ?? true) };
}
