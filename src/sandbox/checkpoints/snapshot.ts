// A snapshot is a sandbox's changes at one moment, in the form that checkpoints keep. It is flat:
// each path has one change, and renames are deletions and additions until it is restored. So two
// snapshots can be compared path by path, and a checkpoint need only store a step from another.
import {
  type Change,
  type ChangeSet,
  compareChanges,
  type DirectoryTime,
} from '../../tree/model.js';
import { flatten } from '../../tree/renames.js';
import type { Stat } from '../../base/fs/stat.js';

/** What a change set, or its run, knows about a path besides its change. */
export type Detail =
  | [kind: 'time', path: string, time: DirectoryTime]
  | [kind: 'parent', path: string, ino: Stat['ino']]
  | [kind: 'relocated', path: string];

export interface Snapshot {
  /** What sources are relative to. */
  directory: string;
  /** By path. */
  changes: Map<string, Change>;
  /** By `keyOf`. */
  details: Map<string, Detail>;
}

export const keyOf = ([kind, path]: Detail): string => `${kind} ${path}`;

export const emptySnapshot = (directory: string): Snapshot => ({
  directory,
  changes: new Map(),
  details: new Map(),
});

/** The sources stay where they are. `relocated` is as in store/relocated.ts. */
export async function snapshotOf(
  set: ChangeSet,
  relocated: readonly string[] = [],
): Promise<Snapshot> {
  const snapshot = emptySnapshot(set.directory);
  for (const change of await flatten(set.changes)) snapshot.changes.set(change.path, change);
  const details = [
    ...set.times.map((time): Detail => ['time', time.path, time]),
    ...(set.parents ?? []).map(([path, ino]): Detail => ['parent', path, ino]),
    ...relocated.map((path): Detail => ['relocated', path]),
  ];
  for (const detail of details) snapshot.details.set(keyOf(detail), detail);
  return snapshot;
}

export function changeSetOf({ directory, changes, details }: Snapshot): ChangeSet {
  const times: DirectoryTime[] = [];
  const parents: [string, Stat['ino']][] = [];
  for (const detail of details.values()) {
    if (detail[0] === 'time') times.push(detail[2]);
    if (detail[0] === 'parent') parents.push([detail[1], detail[2]]);
  }
  return { directory, changes: [...changes.values()].sort(compareChanges), times, parents };
}

export function relocatedOf({ details }: Snapshot): string[] {
  return [...details.values()].filter(([kind]) => kind === 'relocated').map(([, path]) => path);
}
