// A snapshot is a sandbox's changes at one moment, in the form that checkpoints keep. It is flat:
// each path has one change, and renames are deletions and additions until it is restored. So two
// snapshots can be compared path by path, and a checkpoint need only store a step from another.
import { fingerprint, FingerprintMap } from '../../base/fingerprints.js';
import { ChangeMap } from '../../tree/change-map.js';
import type { DirectoryTime } from '../../tree/model.js';
import { flatViewOf } from '../../tree/renames.js';
import type { StreamedSet } from '../../tree/stream.js';
import type { Stat } from '../../base/fs/stat.js';

/** What a change set, or its run, knows about a path besides its change. */
export type Detail =
  | [kind: 'time', path: string, time: DirectoryTime]
  | [kind: 'parent', path: string, ino: Stat['ino']]
  | [kind: 'relocated', path: string];

export interface Snapshot {
  /** What sources are relative to. */
  directory: string;
  changes: ChangeMap;
  /** By `keyOf`. */
  details: Map<string, Detail>;
}

export const keyOf = ([kind, path]: Detail): string => `${kind} ${path}`;

export const emptySnapshot = (directory: string): Snapshot => ({
  directory,
  changes: new ChangeMap(directory),
  details: new Map(),
});

/** The sources stay where they are. `relocated` is as in store/relocated.ts. */
export async function snapshotOf(
  set: StreamedSet,
  relocated: readonly string[] = [],
): Promise<Snapshot> {
  const snapshot = emptySnapshot(set.directory);
  snapshot.changes.expect(set.changes.length);
  for (const change of await flatViewOf(set)) snapshot.changes.add(change);
  const details = [
    ...set.times.map((time): Detail => ['time', time.path, time]),
    ...(set.parents ?? []).map(([path, ino]): Detail => ['parent', path, ino]),
    ...relocated.map((path): Detail => ['relocated', path]),
  ];
  for (const detail of details) snapshot.details.set(keyOf(detail), detail);
  return snapshot;
}

/** All of its change set but the changes. */
export function headOf({ directory, details }: Snapshot): Omit<StreamedSet, 'changes'> {
  const times: DirectoryTime[] = [];
  const parents: [string, Stat['ino']][] = [];
  for (const detail of details.values()) {
    if (detail[0] === 'time') times.push(detail[2]);
    if (detail[0] === 'parent') parents.push([detail[1], detail[2]]);
  }
  return { directory, times, parents };
}

/** Gives a function from a source to how many of the changes have it now: hard links share one. */
export function nameCounter({ changes }: Snapshot): (source: string) => number {
  const seen = new FingerprintMap();
  const counts = new Map<number, number>();
  for (const { source } of changes.values()) {
    if (source === undefined) continue;
    const key = fingerprint(source);
    if (seen.get(key).length === 0) seen.add(key);
    else counts.set(key, (counts.get(key) ?? 1) + 1);
  }
  return (source) => counts.get(fingerprint(source)) ?? 1;
}

export function relocatedOf({ details }: Snapshot): string[] {
  return [...details.values()].filter(([kind]) => kind === 'relocated').map(([, path]) => path);
}
