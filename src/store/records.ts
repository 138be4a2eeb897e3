// Undo records. Each is a change set that leads back, with the old versions beside it.
import { existsSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { removeTrees, statAll } from '../base/fs/batch.js';
import type { ProgressMonitor } from '../base/progress.js';
import { listNames } from '../base/fs/names.js';
import { inodeOf, isHardLinked } from '../base/fs/stat.js';
import { raw } from '../base/text/bytes.js';
import { sourceOf } from '../tree/model.js';
import { indexOf, type StreamedSet } from '../tree/stream.js';
import { streamChanges } from './change-file.js';
import {
  checkListSize,
  type Damaged,
  damagedAt,
  DamagedFile,
  readChecked,
  refusalOf,
} from './damage.js';
import type { Store } from './home.js';
import * as v from 'valibot';

export const KINDS = ['commit', 'undo', 'redo'] as const;

export interface UndoRecord {
  format: number;
  id: string;
  kind: (typeof KINDS)[number];
  /** For an undo or a redo, the id of the commit that it is about: see log.ts. */
  of?: string | undefined;
  /** --persist made it, so a bare `whatif undo` passes over it. */
  persisted?: true | undefined;
  /**
   * False after --no-undo, or once it is `evicted`. Such a record only keeps a bare `whatif undo`
   * from taking back the commit before.
   */
  undoable: boolean;
  /** Its old versions were let go for lack of space. */
  evicted?: true | undefined;
  time: number;
  cwd: string;
  command: string[];
  /** 0 for a commit that had nothing to do. */
  count: number;
  /** The space that the old versions hold. */
  bytes: number;
  /** The size of the new versions. Earlier formats lack it. */
  written?: number | undefined;
  /** Some of the old versions had other hard links, which may still be on the host. */
  holdsLinks?: true | undefined;
  /** The size of the change set's file. */
  listSize?: number | undefined;
}

const RECORD = v.object({
  format: v.number(),
  id: v.string(),
  kind: v.picklist(KINDS),
  of: v.optional(v.string()),
  undoable: v.boolean(),
  time: v.number(),
  cwd: v.string(),
  command: v.array(v.string()),
  count: v.number(),
  bytes: v.number(),
  written: v.optional(v.number()),
  listSize: v.optional(v.number()),
});

/** Whether there is anything that it can take back. */
export const holdsChanges = ({ undoable, count }: UndoRecord): boolean => undoable && count > 0;

export const recordFile = (directory: string): string => join(directory, 'record.json');
export const inverseFile = (directory: string): string => join(directory, 'changes.jsonl');
export const oldVersionsIn = (directory: string): string => join(directory, 'old');

export interface History {
  /** Those that can be read, oldest first. */
  records: UndoRecord[];
  damaged: Damaged[];
}

/** Undefined for what a removal that was cut off has left. */
function readRecord(directory: string, id: string): UndoRecord | undefined {
  try {
    const record = readChecked(recordFile(directory), RECORD, `the commit ${id}`);
    if (record || !existsSync(raw(inverseFile(directory)))) return record;
  } catch (error) {
    // That of a run which changed nothing is not flushed, so a power cut may leave it empty.
    const isBare = listNames(directory).length === 1;
    if (isBare && statSync(raw(recordFile(directory))).size === 0) return undefined;
    throw error;
  }
  throw new DamagedFile('its record.json is missing');
}

/** With `thorough`, each list of changes is looked at too. */
export function readHistory(store: Store, thorough = false): History {
  const history: History = { records: [], damaged: [] };
  for (const id of store.list('commits')) {
    const directory = store.at('commits', id);
    let record: UndoRecord | undefined;
    try {
      record = readRecord(directory, id);
      if (thorough && record?.undoable && record.count > 0)
        checkListSize(inverseFile(directory), record.listSize);
      if (record) history.records.push(record);
    } catch (error) {
      const damaged = damagedAt('commit', id, directory, error);
      history.damaged.push({ ...damaged, time: record?.time ?? damaged.time });
    }
  }
  history.records.sort((a, b) => a.time - b.time);
  return history;
}

/** The whole records of commits that changed something, oldest first. */
export const listRecords = (store: Store): UndoRecord[] =>
  readHistory(store, true).records.filter(({ count }) => count > 0);

export async function loadInverse(store: Store, record: UndoRecord): Promise<StreamedSet> {
  const directory = store.at('commits', record.id);
  if (record.count === 0) return { directory, changes: [], times: [] };
  try {
    return await streamChanges(inverseFile(directory), directory, record.count);
  } catch (error) {
    if (!(error instanceof DamagedFile)) throw error;
    throw refusalOf(damagedAt('commit', record.id, directory, error));
  }
}

/**
 * By `inodeOf`, how many names each hard-linked host file has among the records' old versions. A
 * real run would have unlinked those.
 */
export async function countNamesInRecords(store: Store): Promise<Map<string, number>> {
  const counts = new Map<string, number>();
  const records = listRecords(store).filter((record) => record.holdsLinks && holdsChanges(record));
  for (const record of records) {
    // One that is damaged, or has just been undone, holds nothing that can be counted on.
    const set = await loadInverse(store, record).catch(() => undefined);
    if (!set) continue;
    const linked = indexOf(set.changes).filter(
      ({ source, after }) => source && isHardLinked(after),
    );
    for (const stat of (await statAll(linked.map((change) => sourceOf(set, change)))).values())
      counts.set(inodeOf(stat), (counts.get(inodeOf(stat)) ?? 0) + 1);
  }
  return counts;
}

/** First the files that make it a record, so that a half-removed one is never offered. */
export function removalOf(store: Store, id: string): string[] {
  const directory = store.at('commits', id);
  return [recordFile(directory), inverseFile(directory), directory];
}

export const removeRecords = (
  store: Store,
  ids: readonly string[],
  monitor?: ProgressMonitor,
): Promise<void> =>
  removeTrees(
    ids.flatMap((id) => removalOf(store, id)),
    monitor,
  );
