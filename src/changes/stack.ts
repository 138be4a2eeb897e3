// -L: lays change sets over each other.
import { nearestKey, parentOf } from '../base/paths.js';
import { isDirectory } from '../fs/stat.js';
import { type Change, type ChangeSet, compareChanges, sourceOf, without } from './model.js';
import { flatten } from './renames.js';

/** `upper` wins wherever both have something to say. */
function layOver(lower: readonly Change[], upper: readonly Change[]): Change[] {
  const merged = new Map(upper.map((change) => [change.path, change]));
  // Nothing from below can lie under what the upper set made a file, or deleted.
  const closed = new Set(
    upper.filter((change) => !isDirectory(change.after)).map((change) => change.path),
  );
  const inUse = new Set<string>();
  for (const { path, after } of upper) {
    for (let at = parentOf(path); after && !inUse.has(at); at = parentOf(at)) inUse.add(at);
  }

  for (const change of lower) {
    if (merged.has(change.path)) continue;
    const shadowed = nearestKey(change.path, closed) !== undefined;
    if (shadowed && change.before)
      merged.set(change.path, { path: change.path, kind: 'deleted', before: change.before });
    else if (!shadowed && (isDirectory(change.after) || !inUse.has(change.path)))
      merged.set(change.path, change);
  }
  return [...merged.values()].sort(compareChanges);
}

/** The highest comes first. All sources of the result are absolute, so they are copied and never moved. */
export async function stack(sets: readonly ChangeSet[]): Promise<Change[]> {
  let result: Change[] = [];
  for (const set of sets.toReversed()) {
    const flat = await flatten(set.changes);
    result = layOver(
      result,
      flat.map((change) =>
        change.source === undefined
          ? change
          : { ...without(change, 'entries'), source: sourceOf(set, change) },
      ),
    );
  }
  return result;
}
