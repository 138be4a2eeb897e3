// A renamed directory gives everything in it two paths: the host's, and the one after the commit.
import { nearestKey, rebase } from '../base/paths.js';
import { walk } from '../base/fs/batch.js';
import { inodeOf, isDirectory, isHardLinked, looksAlike, type Stat } from '../base/fs/stat.js';
import {
  type Added,
  type Change,
  compareChanges,
  hasAfter,
  hasBefore,
  originOf,
  type WithAfter,
  type WithBefore,
  without,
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
 * What a rename carries along keeps its inode. Where hard links depend on that, a flat set must say
 * so. `carried` has those files, by their path after the commit.
 */
function withLinks(
  flat: readonly Change[],
  carried: ReadonlyMap<string, string>,
  leaving: ReadonlyMap<string, WithBefore>,
): Change[] {
  const targets = new Set(flat.map(({ linkTo }) => linkTo));
  const altered = new Set(
    flat.flatMap((each) => (each.kind === 'metadata' ? inodeOf(each.before) : [])),
  );
  return flat.map((change) => {
    const linkTo = change.linkTo ?? carried.get(change.path);
    const file = linkTo === undefined ? undefined : leaving.get(linkTo)?.before;
    if (linkTo === undefined || !file || !change.after) return change;
    // New metadata reaches a host file only by a name that stays.
    const fits = looksAlike(file, change.after) || altered.has(inodeOf(file));
    const isNeeded = isHardLinked(file) || targets.has(linkTo);
    return fits && isNeeded ? { ...change, linkTo } : without(change, 'linkTo');
  });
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
  const carried = new Map<string, string>();
  for (const change of changes) {
    if (change.kind === 'metadata' && change.origin === undefined) {
      flat.push(change);
      continue;
    }
    if (hasBefore(change)) leaving.set(originOf(change), change);
    if (!hasAfter(change)) continue;
    if (change.kind === 'metadata' && !isDirectory(change.after))
      carried.set(change.path, originOf(change));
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
    if (!isDirectory(stat)) carried.set(finalPath(path), path);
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
  return withLinks(flat, carried, leaving).sort(compareChanges);
}
