// Lays change sets over each other, for the option -L.
import { nearestKey, parentOf } from '../base/paths.js';
import { isDirectory, isHardLinked } from '../base/fs/stat.js';
import {
  type Change,
  type ChangeSet,
  compareChanges,
  hasAfter,
  hasBefore,
  hasHostSource,
  sourceOf,
  statOf,
  without,
} from './model.js';
import { flatten } from './renames.js';

/**
 * A file that two layers have both changed, so that the upper one's version hides the lower one's.
 */
export interface HiddenEdit {
  upper: Change;
  lower: Change;
}

export interface Stacked {
  /** All sources are absolute, so they are copied and never moved. */
  changes: Change[];
  hidden: HiddenEdit[];
  /** For each change of the two lists, the index of the set that it is from. */
  layerOf: Map<Change, number>;
}

/** `upper` wins wherever both have something to say. */
function layOver(
  lower: readonly Change[],
  upper: readonly Change[],
  hidden: HiddenEdit[],
): Change[] {
  const merged = new Map(upper.map((change) => [change.path, change]));
  // Nothing from below can lie under what the upper set made a file, or deleted.
  const noDirectories = new Map(
    upper.filter(({ after }) => !isDirectory(after)).map((change) => [change.path, change]),
  );
  const neededDirectories = new Set(upper.filter(hasAfter).map(({ path }) => parentOf(path)));
  for (const path of neededDirectories) neededDirectories.add(parentOf(path));

  for (const change of lower) {
    const { path } = change;
    const cover = merged.get(path) ?? noDirectories.get(nearestKey(path, noDirectories) ?? '');
    if (cover && !isDirectory(statOf(change)) && (hasAfter(change) || hasAfter(cover)))
      hidden.push({ upper: cover, lower: change });
    if (merged.has(path)) continue;
    if (cover) {
      if (hasBefore(change))
        merged.set(path, { path, kind: 'deleted', before: change.before, base: change.base });
    } else if (isDirectory(change.after) || !neededDirectories.has(path)) {
      merged.set(path, change);
    }
  }
  return [...merged.values()].sort(compareChanges);
}

function withAbsoluteSource(set: ChangeSet, change: Change): Change {
  if (change.source === undefined) return change;
  const copy = { ...without(change, 'entries'), source: sourceOf(set, change) };
  // What a rename carries along keeps its other names.
  if (hasHostSource(change) && isHardLinked(change.after)) copy.linkTo ??= change.source;
  return copy;
}

/** The highest set comes first. */
export async function stack(sets: readonly ChangeSet[]): Promise<Stacked> {
  const stacked: Stacked = { changes: [], hidden: [], layerOf: new Map() };
  for (const [layer, set] of [...sets.entries()].reverse()) {
    const changes = (await flatten(set.changes)).map((change) => withAbsoluteSource(set, change));
    for (const change of changes) stacked.layerOf.set(change, layer);
    stacked.changes = layOver(stacked.changes, changes, stacked.hidden);
  }
  return stacked;
}
