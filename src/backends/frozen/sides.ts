// A frozen sandbox's changes have two sides: those in the project, and those that the backend has.
import { filtered, mergeSorted } from '../../base/stream.js';
import { type ChangeSet, compareChanges } from '../../tree/model.js';
import {
  type Changes,
  ChangeStream,
  collect,
  indexOf,
  type StreamedSet,
  withIndex,
} from '../../tree/stream.js';
import type { Scanned } from '../backend.js';
import type { FrozenProject } from './project.js';

function partOf(set: StreamedSet, has: (path: string) => boolean): ChangeSet {
  return {
    ...set,
    changes: [...filtered(set.changes, ({ path }) => has(path))],
    times: set.times.filter(({ path }) => has(path)),
    parents: set.parents?.filter(([path]) => has(path)),
  };
}

export const inside = ({ covers }: FrozenProject, set: StreamedSet): ChangeSet =>
  partOf(set, covers);

export const outside = ({ covers }: FrozenProject, set: StreamedSet): ChangeSet =>
  partOf(set, (path) => !covers(path));

/** Of the changes from before the latest run, those in the project that are still uncommitted. */
export function earlierIn({ covers, record }: FrozenProject, earlier: StreamedSet): ChangeSet {
  const committed = new Set(record.committed);
  return partOf(earlier, (path) => covers(path) && !committed.has(path));
}

function joinChanges({ directory, changes: others }: StreamedSet, own: Changes): Changes {
  if (own instanceof ChangeStream && others instanceof ChangeStream)
    return collect(mergeSorted(others, own, compareChanges), directory);
  const index = [...indexOf(others), ...indexOf(own)].sort(compareChanges);
  return withIndex(own instanceof ChangeStream ? own : others, index);
}

export function joinSides(others: StreamedSet, own: StreamedSet): StreamedSet {
  return {
    ...others,
    changes: joinChanges(others, own.changes),
    times: [...others.times, ...own.times],
    parents: [...(others.parents ?? []), ...(own.parents ?? [])],
  };
}

export function joinScans(
  others: Scanned<StreamedSet>,
  own: Scanned<StreamedSet>,
): Scanned<StreamedSet> {
  return {
    set: joinSides(others.set, own.set),
    notes: [...new Set([...others.notes, ...own.notes])],
    disturbances: [...(others.disturbances ?? []), ...(own.disturbances ?? [])],
    commitWarnings: [...new Set([...(others.commitWarnings ?? []), ...(own.commitWarnings ?? [])])],
  };
}
