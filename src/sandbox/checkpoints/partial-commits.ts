// A checkpoint says how the sandbox differed from the host. A commit of some changes moves the
// host, so it leaves a step that leads back: from what it put at each path to what was there. With
// those, an earlier checkpoint can be restated for the host as it is now.
import { join } from 'node:path';
import { newId } from '../../base/ids.js';
import type { ProgressMonitor } from '../../base/progress.js';
import { removeTree, statAll, withSameContent } from '../../base/fs/batch.js';
import { isDirectory, looksAlike, sameShape, sameStamp, type Stat } from '../../base/fs/stat.js';
import { mayRead } from '../../base/platform/user.js';
import { findFileConflicts } from '../../conflict/index.js';
import { type Change, type ChangeSet, seenBy, sourceOf } from '../../tree/model.js';
import { flatten } from '../../tree/renames.js';
import { CHECKPOINTS, type PartialCommit } from '../../store/timeline.js';
import { changeBetween, kindOfDifference, needsReading } from '../../tree/algebra.js';
import { makeFolder } from './record.js';
import { emptySnapshot, keyOf, type Snapshot } from './snapshot.js';
import { NO_PROVENANCE, readStep, writeStep } from './steps.js';
import { copyVersions } from './versions.js';

type Seen = Stat | 'absent' | undefined;

/** Whether two stats of a host path show one version. A new hard link moves a ctime too. */
function isSameEntry(a: Seen, b: Seen): boolean {
  if (typeof a !== 'object' || typeof b !== 'object') return a === 'absent' && b === 'absent';
  if (isDirectory(a) || isDirectory(b)) return a.type === b.type;
  return sameStamp(a, b) || (a.ino === b.ino && looksAlike(a, b) && a.links + b.links > 2);
}

/**
 * Copies what the host has where the commit will write. A conflict is not whatif's to take back.
 */
async function copyOldVersions(
  set: ChangeSet,
  chosen: Change[],
  folder: string,
  monitor: ProgressMonitor,
): Promise<{ changes: Change[]; copies: Map<string, Change> }> {
  const conflicts = new Set(
    (await findFileConflicts(set, chosen, monitor)).map(({ path }) => path),
  );
  const host = await statAll(chosen.map(({ path }) => path));
  const isReadable = (path: string): boolean => host.get(path)?.type !== 'file' || mayRead(path);
  const changes = chosen.filter(({ path }) => !conflicts.has(path) && isReadable(path));
  const old = changes.flatMap(({ path }): Change[] => {
    const after = host.get(path);
    return after ? [{ path, kind: 'added', after, source: path }] : [];
  });
  const copied = await copyVersions(old, { base: emptySnapshot(set.directory), folder, monitor });
  return { changes, copies: new Map(copied.map((change) => [change.path, change])) };
}

export interface WayBack {
  /** The files with the old versions. */
  copies: string[];
  /** Call when the commit is made. Gives the id of the step. */
  store(): Promise<string>;
  abandon(): Promise<void>;
}

/** Call right before `chosen` is committed. With `outlastsRewind`, only the paths are noted. */
export async function prepareWayBack(
  set: ChangeSet,
  chosen: Change[],
  { outlastsRewind, ...monitor }: ProgressMonitor & Pick<PartialCommit, 'outlastsRewind'>,
): Promise<WayBack> {
  const { directory } = set;
  const folder = join(CHECKPOINTS, `committed-${newId()}`);
  const abandon = (): Promise<void> => removeTree(join(directory, folder));
  const empty = { removedDetails: [], details: [], provenance: NO_PROVENANCE };
  const flat = await flatten(chosen);
  makeFolder(directory);
  if (outlastsRewind) {
    const removedPaths = flat.map(({ path }) => path);
    const step = { ...empty, removedPaths, changes: [] };
    return { copies: [], store: () => writeStep(directory, step), abandon };
  }

  const { changes, copies } = await copyOldVersions(set, flat, folder, monitor).catch(
    async (error: unknown) => {
      await abandon();
      throw error;
    },
  );
  const store = async (): Promise<string> => {
    const placed = await statAll(changes.map(({ path }) => path));
    const back = changes.flatMap((change) => {
      const { after, source } = copies.get(change.path) ?? {};
      const inverse = changeBetween(change.path, placed.get(change.path), after);
      return inverse ? [{ ...inverse, source, base: { stat: seenBy(change) } }] : [];
    });
    return writeStep(directory, { ...empty, removedPaths: [], changes: back });
  };
  return { copies: [...copies.values()].map((copy) => sourceOf(set, copy)), store, abandon };
}

/** What some commits, one after the other, did at one path. */
interface Trail {
  /**
   * The way back from the first. Its `base` is the host's version that this commit started from.
   */
  first: Change;
  /** What the last left there. Undefined if somebody else changed the path between two. */
  placed: Seen;
}

async function readTrails(
  snapshot: Snapshot,
  commits: readonly PartialCommit[],
): Promise<Map<string, Trail>> {
  const trails = new Map<string, Trail>();
  for (const { id } of commits) {
    const { removedPaths, changes } = await readStep(snapshot.directory, id);
    for (const path of removedPaths) {
      snapshot.changes.delete(path);
      trails.delete(path);
    }
    for (const back of changes) {
      const trail = trails.get(back.path);
      const isUnbroken = !trail || isSameEntry(trail.placed, back.base?.stat);
      const placed = isUnbroken ? (back.before ?? 'absent') : undefined;
      trails.set(back.path, { first: trail?.first ?? back, placed });
    }
  }
  return trails;
}

/** Those that would change nothing, since the host has their version. */
async function findCommitted(snapshot: Snapshot, changes: readonly Change[]): Promise<Change[]> {
  const alike = changes.filter(
    ({ before, after }) =>
      before && after && !kindOfDifference(before, after, sameShape(before, after)),
  );
  const toRead = alike.filter(
    ({ before, after }) => before && after && needsReading(before, after),
  );
  const same = await withSameContent(toRead, (change) => [change.path, sourceOf(snapshot, change)]);
  const differing = new Set(toRead.filter((change) => !same.has(change)));
  return alike.filter((change) => !differing.has(change));
}

/** A hard link can lead only to a host file that stays, with the content that is meant. */
function mendLinks(
  { changes }: Snapshot,
  restated: ReadonlyMap<string, Change>,
  committed: readonly Change[],
): void {
  const hostNames = new Map(committed.map(({ source, path }) => [source, path]));
  hostNames.delete(undefined);
  for (const change of changes.values()) {
    const target = change.linkTo === undefined ? undefined : restated.get(change.linkTo);
    let { linkTo, source } = change;
    if (target && changes.has(target.path)) {
      linkTo = undefined;
      if (target.after && change.after && looksAlike(target.after, change.after))
        source = target.source;
    }
    linkTo = hostNames.get(source) ?? linkTo;
    if (linkTo !== change.linkTo) changes.set(change.path, { ...change, linkTo, source });
  }
}

/**
 * Changes the snapshot in place, so that it shows what it showed before these commits. A path that
 * has changed on the host in any other way is left to the rule for conflicts. Gives how many changes
 * take back something that was committed.
 */
export async function restateAfter(
  snapshot: Snapshot,
  commits: readonly PartialCommit[],
): Promise<number> {
  const trails = await readTrails(snapshot, commits);
  const host = await statAll(trails.keys());
  const restated = new Map<string, Change>();
  const vanished = new Set<string>();
  for (const [path, { first, placed }] of trails) {
    const own = snapshot.changes.get(path);
    const now = host.get(path);
    if (!isSameEntry(placed, now ?? 'absent')) continue;
    if (own && !isSameEntry(seenBy(own), first.base?.stat)) continue;

    const { after, source } = own ?? first;
    const change = changeBetween(path, now, after);
    snapshot.changes.delete(path);
    snapshot.details.delete(keyOf(['parent', path, 0]));
    if (!now) vanished.add(path);
    if (!change) continue;
    if (change.kind !== 'metadata' && source !== undefined) change.source = source;
    if (own?.linkTo !== undefined) change.linkTo = own.linkTo;
    restated.set(path, change);
    snapshot.changes.set(path, change);
  }
  for (const change of snapshot.changes.values()) {
    if (change.linkTo !== undefined && vanished.has(change.linkTo) && !restated.has(change.linkTo))
      snapshot.changes.set(change.path, { ...change, linkTo: undefined });
  }

  const committed = await findCommitted(snapshot, [...restated.values()]);
  for (const { path } of committed) snapshot.changes.delete(path);
  mendLinks(snapshot, restated, committed);
  return restated.size - committed.length;
}
