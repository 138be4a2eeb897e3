// A renamed directory gives everything in it two paths: the host's, and the one after the commit.
import { nearestKey, rebase } from '../base/paths.js';
import { walk } from '../fs/batch.js';
import { isDirectory, type Stat } from '../fs/stat.js';
import { type Change, compareChanges, originOf, without } from './model.js';

function translator(pairs: Map<string, string>): (path: string) => string {
  return (path) => {
    const key = nearestKey(path, pairs);
    return key === undefined ? path : rebase(path, key, pairs.get(key) as string);
  };
}

const renamesIn = (changes: readonly Change[]): Change[] =>
  changes.filter((change) => change.kind === 'renamed');

/** From a path after the commit to where that is on the host now. */
export const toHostPaths = (changes: readonly Change[]): ((path: string) => string) =>
  translator(new Map(renamesIn(changes).map((change) => [change.path, originOf(change)])));

/** From a path on the host to where that is after the commit. */
export const toFinalPaths = (changes: readonly Change[]): ((path: string) => string) =>
  translator(new Map(renamesIn(changes).map((change) => [originOf(change), change.path])));

/** One change for a path from its two versions. */
export function joinVersions(
  path: string,
  before: Stat | undefined,
  next: Change | undefined,
): Change {
  if (!next?.after) return { path, kind: 'deleted', before };
  const rest = without(next, 'origin', 'before', 'inPlace');
  if (!before) return { ...rest, path, kind: 'added' };
  if (before.type !== next.after.type) return { ...rest, path, kind: 'replaced', before };
  return isDirectory(before)
    ? { path, kind: 'metadata', before, after: next.after }
    : { ...rest, path, kind: 'modified', before };
}

/**
 * The same result without `renamed`: each path has one change, and the host's version is at that path.
 * What a rename carried along is deleted and added, with the host file as its source and `movedFrom`.
 */
export async function flatten(changes: Change[]): Promise<Change[]> {
  const renames = renamesIn(changes);
  if (renames.length === 0) return changes;

  const flat = changes.filter(
    (change) => change.origin === undefined && change.kind === 'metadata',
  );
  const old = new Map<string, Change>();
  const next = new Map<string, Change>();
  const borrow = (path: string, origin: string, after: Stat): Change => ({
    path,
    kind: 'added',
    after,
    source: origin,
    ...(isDirectory(after) ? { entries: -1 } : { movedFrom: origin }),
  });
  for (const change of changes) {
    const { path, before, after, kind, origin } = change;
    if (origin === undefined && kind === 'metadata') continue;
    if (before) old.set(originOf(change), change);
    if (after)
      next.set(path, change.source === undefined ? borrow(path, originOf(change), after) : change);
  }

  const finalPath = toFinalPaths(renames);
  await walk(renames.map(originOf), {}, ({ path, stat }) => {
    if (old.has(path)) return;
    old.set(path, { path, kind: 'deleted', before: stat });
    next.set(finalPath(path), borrow(finalPath(path), path, stat));
  });

  for (const path of new Set([...old.keys(), ...next.keys()])) {
    const [was, is] = [old.get(path), next.get(path)];
    if (was && was === is && was.origin === undefined) flat.push(was);
    else
      flat.push({
        ...joinVersions(path, was?.before, is),
        ...(was?.stale ? { stale: was.stale } : {}),
      });
  }
  return flat.sort(compareChanges);
}
