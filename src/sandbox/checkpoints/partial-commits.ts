// A checkpoint says how the sandbox differed from the host. A commit of some changes moves the
// host, so it leaves a step that leads back: from what it put at each path to what was there. With
// those, an earlier checkpoint can be restated for the host as it is now.
import { join } from 'node:path';
import { newId } from '../../base/ids.js';
import type { ProgressMonitor } from '../../base/progress.js';
import { chunksOf, mapped } from '../../base/stream.js';
import { SPOOL_LIMITS } from '../../base/fs/spool.js';
import { removeTree, statEach, withSameContent } from '../../base/fs/batch.js';
import { isDirectory, looksAlike, sameShape, sameStamp, type Stat } from '../../base/fs/stat.js';
import { mayRead } from '../../base/platform/user.js';
import { findFileConflicts } from '../../conflict/index.js';
import { type Change, seenBy, sourceOf } from '../../tree/model.js';
import { ChangeMap } from '../../tree/change-map.js';
import { withoutRenames } from '../../tree/renames.js';
import { ChangeCollector, spoolPlaceOf, type StreamedSet } from '../../tree/stream.js';
import { CHECKPOINTS, type PartialCommit } from '../../store/timeline.js';
import { changeBetween, kindOfDifference, needsReading } from '../../tree/algebra.js';
import { makeFolder } from './record.js';
import { emptySnapshot, keyOf, nameCounter, type Snapshot } from './snapshot.js';
import { NO_PROVENANCE, readStep, writeStep } from './steps.js';
import { copiesIn, copyVersions } from './versions.js';

type Seen = Stat | 'absent' | undefined;

/** Whether two stats of a host path show one version. A new hard link moves a ctime too. */
function isSameEntry(a: Seen, b: Seen): boolean {
  if (typeof a !== 'object' || typeof b !== 'object') return a === 'absent' && b === 'absent';
  if (isDirectory(a) || isDirectory(b)) return a.type === b.type;
  return sameStamp(a, b) || (a.ino === b.ino && looksAlike(a, b) && a.links + b.links > 2);
}

const pathOf = ({ path }: Change): string => path;

/**
 * Copies what the host has where the commit will write. Gives those copies, and the paths that are
 * left out: a conflict is not whatif's to take back.
 */
async function copyOldVersions(
  set: StreamedSet,
  folder: string,
  monitor: ProgressMonitor,
): Promise<{ copies: ChangeMap; leftOut: Set<string> }> {
  const conflicts = await findFileConflicts(set, set.changes, monitor);
  const leftOut = new Set(conflicts.map(({ path }) => path));
  const [old, copies] = [new ChangeMap(set.directory), new ChangeMap(set.directory)];
  for (const map of [old, copies]) map.expect(set.changes.length);
  await statEach(set.changes, pathOf, ({ path }, after) => {
    if (after?.type === 'file' && !mayRead(path)) leftOut.add(path);
    if (after && !leftOut.has(path)) old.add({ path, kind: 'added', after, source: path });
  });
  const job = { base: emptySnapshot(set.directory), folder, monitor };
  await copyVersions(old.values(), job, (copy) => copies.add(copy));
  return { copies, leftOut };
}

export interface WayBack {
  /** The files with the old versions. */
  copies: Iterable<string>;
  /** Call when the commit is made. Gives the id of the step. */
  store(): Promise<string>;
  abandon(): Promise<void>;
}

/** Call right before the set is committed. With `outlastsRewind`, only the paths are noted. */
export async function prepareWayBack(
  set: StreamedSet,
  { outlastsRewind, ...monitor }: ProgressMonitor & Pick<PartialCommit, 'outlastsRewind'>,
): Promise<WayBack> {
  const { directory } = set;
  const folder = join(CHECKPOINTS, `committed-${newId()}`);
  const abandon = (): Promise<void> => removeTree(join(directory, folder));
  const empty = { removedDetails: [], details: [], provenance: NO_PROVENANCE };
  const flat = await withoutRenames(set);
  makeFolder(directory);
  if (outlastsRewind) {
    const removedPaths = [...mapped(flat.changes, pathOf)];
    const step = { ...empty, removedPaths, changes: [] };
    return { copies: [], store: () => writeStep(directory, step), abandon };
  }

  const { copies, leftOut } = await copyOldVersions(flat, folder, monitor).catch(
    async (error: unknown) => {
      await abandon();
      throw error;
    },
  );
  const store = async (): Promise<string> => {
    const back = new ChangeCollector(spoolPlaceOf(flat));
    await statEach(flat.changes, pathOf, (change, placed) => {
      const { after, source } = copies.get(change.path) ?? {};
      const inverse = !leftOut.has(change.path) && changeBetween(change.path, placed, after);
      if (inverse) back.push({ ...inverse, source, base: { stat: seenBy(change) } });
    });
    return writeStep(directory, { ...empty, removedPaths: [], changes: back.finish() });
  };
  return { copies: copiesIn(join(directory, folder)), store, abandon };
}

/** What some commits, one after the other, did at each path, as the ways back from them. */
interface Trails {
  /** From the first. Its `base` is the host's version that this commit started from. */
  first: ChangeMap;
  /** From the last. There is none if somebody else changed the path between two. */
  last: ChangeMap;
}

const placedBy = (back: Change | undefined): Seen => back && (back.before ?? 'absent');

async function readTrails(snapshot: Snapshot, commits: readonly PartialCommit[]): Promise<Trails> {
  const [first, last] = [new ChangeMap(snapshot.directory), new ChangeMap(snapshot.directory)];
  for (const { id } of commits) {
    const { removedPaths, changes } = await readStep(snapshot.directory, id);
    for (const map of [first, last]) map.expect(changes.length);
    for (const path of removedPaths)
      for (const map of [snapshot.changes, first, last]) map.delete(path);
    for (const back of changes) {
      const isFirst = !first.has(back.path);
      if (isFirst) first.add(back);
      if (isFirst || isSameEntry(placedBy(last.get(back.path)), back.base?.stat)) last.add(back);
      else last.delete(back.path);
    }
  }
  return { first, last };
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

/**
 * A hard link can lead only to a host file that stays, with the content that is meant. `hostNames`
 * has the paths of committed versions with further names, by their sources.
 */
function mendLinks(
  { changes }: Snapshot,
  restated: ChangeMap,
  hostNames: ReadonlyMap<string, string>,
): void {
  for (const change of changes.values()) {
    const target = change.linkTo === undefined ? undefined : restated.get(change.linkTo);
    let { linkTo, source } = change;
    if (target && changes.has(target.path)) {
      linkTo = undefined;
      if (target.after && change.after && looksAlike(target.after, change.after))
        source = target.source;
    }
    linkTo = (source === undefined ? undefined : hostNames.get(source)) ?? linkTo;
    if (linkTo !== change.linkTo) changes.add({ ...change, linkTo, source });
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
  const restated = new ChangeMap(snapshot.directory);
  /** The host files that hard links lead to, and whether each is gone. */
  const targets = new Map<string, boolean>();
  for (const { linkTo } of snapshot.changes.values()) if (linkTo) targets.set(linkTo, false);
  await statEach(trails.first.values(), pathOf, (first, now) => {
    const { path } = first;
    const own = snapshot.changes.get(path);
    if (!isSameEntry(placedBy(trails.last.get(path)), now ?? 'absent')) return;
    if (own && !isSameEntry(seenBy(own), first.base?.stat)) return;

    const { after, source } = own ?? first;
    const change = changeBetween(path, now, after);
    snapshot.details.delete(keyOf(['parent', path, 0]));
    if (!now && targets.has(path)) targets.set(path, true);
    if (!change) return snapshot.changes.delete(path);
    if (change.kind !== 'metadata' && source !== undefined) change.source = source;
    if (own?.borrowed) change.borrowed = own.borrowed;
    if (own?.linkTo !== undefined) change.linkTo = own.linkTo;
    restated.add(change);
    snapshot.changes.add(change);
  });
  for (const change of targets.size > 0 ? snapshot.changes.values() : []) {
    if (change.linkTo !== undefined && targets.get(change.linkTo) && !restated.has(change.linkTo))
      snapshot.changes.add({ ...change, linkTo: undefined });
  }

  const namesOf = nameCounter(snapshot);
  const hostNames = new Map<string, string>();
  let count = 0;
  for (const chunk of chunksOf(restated.values(), SPOOL_LIMITS.window)) {
    const committed = await findCommitted(snapshot, chunk);
    for (const { path, source } of committed) {
      snapshot.changes.delete(path);
      if (source !== undefined && namesOf(source) > 1) hostNames.set(source, path);
    }
    count += chunk.length - committed.length;
  }
  mendLinks(snapshot, restated, hostNames);
  return count;
}
