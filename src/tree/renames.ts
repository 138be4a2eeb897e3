// A renamed directory gives everything in it two paths: the host's, and the one after the commit.
import { nearestKey, rebase } from '../base/paths.js';
import { walk } from '../base/fs/batch.js';
import { isDirectory, type Stat } from '../base/fs/stat.js';
import {
  type Added,
  type Change,
  compareChanges,
  hasAfter,
  hasBefore,
  originOf,
  type WithAfter,
  type WithBefore,
} from './model.js';
import { type Changes, indexOf } from './stream.js';
import { joinVersions } from './algebra.js';

/** Gives a function that moves a path from the nearest key above it to that key's value. */
function translator(pairs: Map<string, string>): (path: string) => string {
  return (path) => {
    const key = nearestKey(path, pairs);
    return key === undefined ? path : rebase(path, key, pairs.get(key) ?? key);
  };
}

const renamesIn = (changes: Changes): Change[] =>
  indexOf(changes).filter((change) => change.kind === 'renamed');

/** From a path after the commit to where that is on the host now. */
export const toHostPaths = (changes: Changes): ((path: string) => string) =>
  translator(new Map(renamesIn(changes).map((change) => [change.path, originOf(change)])));

/** From a path on the host to where that is after the commit. */
export const toFinalPaths = (changes: Changes): ((path: string) => string) =>
  translator(new Map(renamesIn(changes).map((change) => [originOf(change), change.path])));

/** Adds at `path` what the host has at `origin`. */
function copyOfHostEntry(origin: string, path: string, after: Stat): Added {
  const added: Added = { path, kind: 'added', after, source: origin };
  if (!isDirectory(after)) added.movedFrom = origin;
  return added;
}

/**
 * The same result without `renamed`: each path has one change, and the host's version is at that
 * path. What a rename carried along is deleted and added, with the host file as its source and
 * `movedFrom`. `walkHost` lists that, if not from the host as it is now.
 */
export async function flatten(changes: Change[], walkHost = walk): Promise<Change[]> {
  const renames = renamesIn(changes);
  if (renames.length === 0) return changes;

  const flat: Change[] = [];
  /** By host path, the changes that take a version away. */
  const leaving = new Map<string, WithBefore>();
  /** By final path, the changes that bring one. */
  const arriving = new Map<string, WithAfter>();
  for (const change of changes) {
    if (change.kind === 'metadata' && change.origin === undefined) {
      flat.push(change);
      continue;
    }
    if (hasBefore(change)) leaving.set(originOf(change), change);
    if (!hasAfter(change)) continue;
    const hasSource = change.source !== undefined;
    arriving.set(
      change.path,
      hasSource ? change : copyOfHostEntry(originOf(change), change.path, change.after),
    );
  }

  const finalPath = toFinalPaths(renames);
  await walkHost(renames.map(originOf), {}, ({ path, stat }) => {
    if (leaving.has(path)) return;
    leaving.set(path, { path, kind: 'deleted', before: stat });
    arriving.set(finalPath(path), copyOfHostEntry(path, finalPath(path), stat));
  });

  for (const [path, next] of arriving) {
    const old = leaving.get(path);
    if (old === next && next.origin === undefined) flat.push(next);
    else flat.push({ ...joinVersions(path, old?.before, next), base: old?.base });
  }
  for (const [path, old] of leaving) {
    if (!arriving.has(path))
      flat.push({ path, kind: 'deleted', before: old.before, base: old.base });
  }
  return flat.sort(compareChanges);
}
