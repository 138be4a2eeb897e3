// How long undo records are kept.
import type { Reporter } from '../base/progress.js';
import { perform } from '../base/fs/batch.js';
import { writeJson } from '../base/fs/json.js';
import { counted, formatSize } from '../base/text/units.js';
import type { Store } from './home.js';
import { commitIdOf, isUndone } from './log.js';
import {
  holdsChanges,
  inverseFile,
  oldVersionsIn,
  recordFile,
  removeRecords,
  type UndoRecord,
} from './records.js';

const DAY_MS = 86_400_000;

export const RETENTION = {
  longestMs: 7 * DAY_MS,
  /** No record goes this young, and none this young counts towards `bytes`. */
  shortestMs: DAY_MS,
  bytes: 5e9,
  records: 200,
  /** Of the commits that had nothing to do, no more stay for one directory, however young. */
  empty: 20,
};

export interface Expired {
  tooOld: UndoRecord[];
  tooMany: UndoRecord[];
  tooLarge: UndoRecord[];
}

/** The newest commit that can be undone, and what keeps a bare undo from reaching it by mistake. */
function sparedOf(records: readonly UndoRecord[]): (UndoRecord | undefined)[] {
  const inForce = records.filter((record) => !isUndone(record));
  const newest = inForce.findLast(holdsChanges);
  return [records.at(-1), newest, inForce.findLast(({ cwd }) => cwd === newest?.cwd)];
}

/** `records` are oldest first. The newest, and the newest that can be undone, never expire. */
export function findExpired(records: readonly UndoRecord[], now: number): Expired {
  const expired: Expired = { tooOld: [], tooMany: [], tooLarge: [] };
  const spared = sparedOf(records);
  const emptyIn = new Map<string, number>();
  let keptBytes = 0;
  let rank = 0;
  for (const record of records.toReversed()) {
    const { cwd, count, time } = record;
    const age = now - time;
    // Those that had nothing to do are counted apart, and push no other out.
    if (count > 0) rank += 1;
    else emptyIn.set(cwd, (emptyIn.get(cwd) ?? 0) + 1);
    const isSurplus = count === 0 && (emptyIn.get(cwd) ?? 0) > RETENTION.empty;
    if (spared.includes(record) || (age < RETENTION.shortestMs && !isSurplus)) continue;
    if (age > RETENTION.longestMs) expired.tooOld.push(record);
    else if (isSurplus || rank > RETENTION.records) expired.tooMany.push(record);
    // One huge record does not take the small ones before it along.
    else if (keptBytes + record.bytes > RETENTION.bytes) expired.tooLarge.push(record);
    else keptBytes += record.bytes;
  }
  return expired;
}

/** The record itself stays, so that a bare `whatif undo` does not reach past it. */
async function evict(store: Store, record: UndoRecord): Promise<void> {
  const directory = store.at('commits', record.id);
  writeJson(recordFile(directory), { ...record, undoable: false, evicted: true, bytes: 0 }, true);
  await perform([
    ['remove', inverseFile(directory)],
    ['remove', oldVersionsIn(directory)],
  ]);
}

const MOST_IDS_SHOWN = 5;

function announce(records: readonly UndoRecord[], limit: string, reporter: Reporter): void {
  const ids = records.filter(holdsChanges).map(commitIdOf);
  if (ids.length === 0) return;
  const shown = ids.length > MOST_IDS_SHOWN ? [...ids.slice(0, MOST_IDS_SHOWN), '...'] : ids;
  reporter.notice?.(
    `${counted(ids.length, 'commit')} older than a day can no longer be undone (${shown.join(', ')}): the store keeps ${limit}`,
  );
}

/** Call as the only commit of the store. What goes before its time is announced. */
export async function removeExpired(
  store: Store,
  expired: Expired,
  reporter: Reporter,
): Promise<void> {
  const { tooOld, tooMany, tooLarge } = expired;
  await removeRecords(
    store,
    [...tooOld, ...tooMany].map(({ id }) => id),
  );
  for (const record of tooLarge) await evict(store, record);
  announce(tooMany, `${RETENTION.records} of them`, reporter);
  announce(tooLarge, `${formatSize(RETENTION.bytes)} of their old versions`, reporter);
}
