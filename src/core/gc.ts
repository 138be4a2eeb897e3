// Finds what the store can let go of.
import { statSync } from 'node:fs';
import { attempt } from '../base/errors.js';
import type { Reporter } from '../base/progress.js';
import { expireRestored } from '../changes/host/restorations.js';
import { exclusively } from '../commit/journal/recover.js';
import { perform } from '../fs/batch.js';
import { type Kept, keptSandboxes } from '../store/catalog.js';
import type { Store } from '../store/home.js';
import { acquire, holderOf } from '../store/lock.js';
import {
  expired,
  listRecords,
  recordFile,
  removeRecords,
  type UndoRecord,
} from '../store/records.js';
import { lockDirectory, stateFile } from '../store/state.js';
import { raw } from '../text/bytes.js';
import { StoredSandbox } from './stored-sandbox.js';

export interface Garbage {
  sandboxes: Kept[];
  records: UndoRecord[];
}

// A directory this young may be a sandbox in the making.
const GRACE_MS = 60_000;

/** Without an age, only records that have expired: a kept sandbox is never removed unasked. */
export function findGarbage(store: Store, olderThan: number | undefined): Garbage {
  const [now, records] = [Date.now(), listRecords(store)];
  if (olderThan === undefined) return { sandboxes: [], records: expired(records, now) };
  const isOld = (time: number): boolean => olderThan === 0 || now - time >= olderThan;
  const sandboxes = keptSandboxes(store).filter(
    ({ directory, state }) => isOld(state.time) && holderOf(lockDirectory(directory)) === undefined,
  );
  return { sandboxes, records: records.filter(({ time }) => isOld(time)) };
}

/** What a removal that was cut off has left. */
function remnants(store: Store): string[] {
  const modified = (path: string): number | undefined => attempt(() => statSync(raw(path)).mtimeMs);
  const lacking = (
    section: 'sandboxes' | 'commits',
    essential: (directory: string) => string,
  ): string[] =>
    store
      .list(section)
      .map((name) => store.at(section, name))
      .filter(
        (path) =>
          modified(essential(path)) === undefined && Date.now() - (modified(path) ?? 0) > GRACE_MS,
      );
  return [...lacking('sandboxes', stateFile), ...lacking('commits', recordFile)];
}

/** Gives what was removed. */
export function collectGarbage(
  store: Store,
  olderThan: number | undefined,
  reporter: Reporter,
): Promise<Garbage> {
  return exclusively(store, reporter, async () => {
    const { sandboxes, records } = findGarbage(store, olderThan);
    const removed: Kept[] = [];
    for (const kept of sandboxes) {
      const release = await acquire(lockDirectory(kept.directory), 0);
      if (!release) continue;
      await new StoredSandbox(store, kept.directory, kept.state).remove().finally(release);
      removed.push(kept);
    }
    await removeRecords(
      store,
      records.map(({ id }) => id),
    );
    await perform(remnants(store).map((path) => ['remove', path]));
    await expireRestored(store.at('restored'));
    return { sandboxes: removed, records };
  });
}
