// Finds what the store can let go of.
import { existsSync, statSync } from 'node:fs';
import {
  type KeptClone,
  listKeptClones,
  removeKeptClones,
} from '../backends/clone/kept/catalog.js';
import { attempt } from '../base/errors.js';
import { follow, type ProgressMonitor, type Reporter } from '../base/progress.js';
import { expireRestored } from '../conflict/restorations.js';
import { exclusively } from '../commit/journal/recover.js';
import { removeTrees } from '../base/fs/batch.js';
import { type Kept, keptSandboxes } from '../store/catalog.js';
import type { Damaged } from '../store/damage.js';
import { Store } from '../store/home.js';
import { acquire, holderOf } from '../store/lock.js';
import {
  inverseFile,
  readHistory,
  recordFile,
  removeRecords,
  type UndoRecord,
} from '../store/records.js';
import { findExpired, removeExpired } from '../store/retention.js';
import { changeFilesIn } from '../store/contents.js';
import { lockDirectory, stateFile } from '../store/state.js';
import { raw } from '../base/text/bytes.js';
import { findDamaged, removeDamaged } from './damaged.js';
import { StoredSandbox } from './stored-sandbox.js';

export interface Garbage {
  sandboxes: Kept[];
  records: UndoRecord[];
  damaged: Damaged[];
  clones: KeptClone[];
}

// A directory this young may be a sandbox in the making.
const GRACE_MS = 60_000;

const isUnused = (directory: string): boolean => holderOf(lockDirectory(directory)) === undefined;

/**
 * Without an age, finds only expired records and the kept clones, which are a cache. A kept sandbox
 * is never removed unasked.
 */
export function findGarbage(store: Store, olderThan: number | undefined): Garbage {
  const now = Date.now();
  const { records } = readHistory(store, olderThan !== undefined);
  if (olderThan === undefined) {
    const { tooOld, tooMany, tooLarge } = findExpired(records, now);
    return {
      sandboxes: [],
      records: [...tooOld, ...tooMany, ...tooLarge],
      damaged: [],
      clones: listKeptClones(store),
    };
  }
  const isOld = (time: number): boolean => olderThan === 0 || now - time >= olderThan;
  return {
    sandboxes: keptSandboxes(store).filter(
      ({ directory, state }) => isOld(state.time) && isUnused(directory),
    ),
    records: records.filter(({ time }) => isOld(time)),
    clones: listKeptClones(store).filter(({ time }) => isOld(time)),
    // One that only this whatif cannot read is not garbage.
    damaged: findDamaged(store).filter(({ time, refusal }) => isOld(time) && !refusal),
  };
}

/** What a removal that was cut off, or a killed `doctor`, has left. */
function findRemnants(store: Store): string[] {
  const pathsIn = (section: 'sandboxes' | 'commits'): string[] =>
    store.list(section).map((name) => store.at(section, name));
  const isOld = (path: string): boolean =>
    Date.now() - (statSync(raw(path), { throwIfNoEntry: false })?.mtimeMs ?? Date.now()) > GRACE_MS;
  const holdsNone = (files: readonly string[]): boolean =>
    !files.some((file) => existsSync(raw(file)));
  return [
    ...pathsIn('sandboxes').filter((path) =>
      holdsNone([stateFile(path), ...(attempt(() => changeFilesIn(path)) ?? [])]),
    ),
    ...pathsIn('commits').filter((path) => holdsNone([recordFile(path), inverseFile(path)])),
  ].filter(isOld);
}

/** Gives those that nobody had begun to use meanwhile. */
async function removeSandboxes(
  store: Store,
  sandboxes: readonly Kept[],
  monitor: ProgressMonitor,
): Promise<Kept[]> {
  const removed: Kept[] = [];
  for (const kept of sandboxes) {
    const release = await acquire(lockDirectory(kept.directory), 0);
    if (!release) continue;
    await new StoredSandbox(store, kept.directory, kept.state).remove(monitor).finally(release);
    removed.push(kept);
  }
  return removed;
}

/** Gives what was removed. */
export function collectGarbage(
  store: Store,
  olderThan: number | undefined,
  reporter: Reporter,
): Promise<Garbage> {
  return exclusively(store, reporter, () =>
    follow({ ...reporter, activity: 'Removing' }, async (monitor) => {
      const { sandboxes, records, damaged, clones } = findGarbage(store, olderThan);
      const removed = await removeSandboxes(store, sandboxes, monitor);
      if (olderThan === undefined)
        await removeExpired(store, findExpired(readHistory(store).records, Date.now()), {});
      else
        await removeRecords(
          store,
          records.map(({ id }) => id),
          monitor,
        );
      for (const item of damaged) await removeDamaged(store, item);
      await removeKeptClones(store, clones, monitor);
      await removeTrees(findRemnants(store), monitor);
      await expireRestored(store.at('restored'));
      return { sandboxes: removed, records, damaged, clones };
    }),
  );
}
