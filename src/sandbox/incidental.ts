// Finds out whether a commit conflicts only in what programs write on the side: caches, logs and
// shell history. The rest can then be committed without those.
import { sep } from 'node:path';
import { parentOf } from '../base/paths.js';
import { View } from '../base/stream.js';
import { globMatcher } from '../tree/globs.js';
import { assess, isBookkeeping } from '../explain/impact/index.js';
import type { StreamedSet } from '../tree/stream.js';

/** More than this make too long a command line. */
const MOST_GLOBS = 8;

/** git's and a package manager's records must stay in step with the files that they describe. */
const ESSENTIAL_RECORDS = /[\\/]\.git([\\/]|$)|^\/var\/lib\/|^\/etc\//;

/** A glob for just this absolute path, and what is below it. */
const globFor = (path: string): string =>
  path
    .split(sep)
    .map((name) => name.replace(/[*?[\\]| $/g, '\\$&'))
    .join('/');

/** The paths, or else as many of their nearest directories as make a short list. */
function shortList(paths: readonly string[]): string[] {
  let list = [...new Set(paths)];
  while (list.length > MOST_GLOBS) {
    const longest = list.reduce((most, path) => Math.max(most, path.split(sep).length), 0);
    const raised = list.map((path) => (path.split(sep).length === longest ? parentOf(path) : path));
    list = [...new Set(raised)];
  }
  return list;
}

/**
 * Globs for --ignore that leave all the conflicting paths out, and nothing that matters. Undefined
 * if there are none, or if nothing would be left to commit.
 */
export async function globsForIncidental(
  conflicting: readonly string[],
  set: StreamedSet,
  cwd: string,
): Promise<string[] | undefined> {
  const globs = shortList(conflicting).map(globFor);
  const matches = globMatcher(globs, cwd);
  const changes = View.of(set.changes);
  const ignored = changes.filter(matches);
  if ([0, set.changes.length].includes(ignored.count())) return undefined;
  const conflicts = new Set(conflicting);
  if (changes.find((change) => conflicts.has(change.path) && !matches(change))) return undefined;

  const impactOf = await assess(set.changes, cwd, {}, set);
  const essential = ignored.find(
    (change) => !isBookkeeping(change, impactOf(change)) || ESSENTIAL_RECORDS.test(change.path),
  );
  return essential ? undefined : globs;
}
