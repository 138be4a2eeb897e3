// Undo records. Each is a change set that leads back, with the old versions beside it.
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { WhatifError } from '../base/errors.js';
import { perform } from '../base/fs/batch.js';
import { raw } from '../base/text/bytes.js';
import type { StreamedSet } from '../tree/stream.js';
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

export interface UndoRecord {
  format: number;
  id: string;
  /** A forced undo is recorded too, so that what it overwrote can be brought back. */
  kind: 'commit' | 'undo';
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
  /** The size of the change set's file. */
  listSize?: number | undefined;
}

const RECORD = v.object({
  format: v.number(),
  id: v.string(),
  kind: v.picklist(['commit', 'undo']),
  undoable: v.boolean(),
  time: v.number(),
  cwd: v.string(),
  command: v.array(v.string()),
  count: v.number(),
  bytes: v.number(),
  written: v.optional(v.number()),
  listSize: v.optional(v.number()),
});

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
  const record = readChecked(recordFile(directory), RECORD, `the commit ${id}`);
  if (record) return record;
  if (existsSync(raw(inverseFile(directory)))) throw new DamagedFile('its record.json is missing');
  return undefined;
}

/** With `thorough`, each list of changes is looked at too. */
export function readHistory(store: Store, thorough = false): History {
  const history: History = { records: [], damaged: [] };
  for (const id of store.list('commits')) {
    const directory = store.at('commits', id);
    let record: UndoRecord | undefined;
    try {
      record = readRecord(directory, id);
      if (thorough && record?.undoable) checkListSize(inverseFile(directory), record.listSize);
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

const LIST_HINT = '"whatif list" shows the commits that can be undone.';

/** One bare undo after the other goes further back, and does not take the last one back. */
function findLatest({ records, damaged }: History): UndoRecord | undefined {
  const latest = records.findLast(({ kind }) => kind === 'commit') ?? records.at(-1);
  const newer = damaged.find(({ time }) => time >= (latest?.time ?? 0));
  if (newer) throw refusalOf(newer);
  return latest;
}

function findById({ records, damaged }: History, id: string): UndoRecord | undefined {
  const broken = damaged.find(({ label }) => label === id);
  if (broken) throw refusalOf(broken);
  return records.find((record) => record.id === id);
}

/** The record to undo: that of the latest commit, if `id` is undefined. */
export function findRecord(store: Store, id: string | undefined): UndoRecord {
  const history = readHistory(store);
  const record = id === undefined ? findLatest(history) : findById(history, id);
  if (!record) {
    const problem = id === undefined ? 'there is no commit to undo' : `there is no commit ${id}`;
    throw new WhatifError('NOT_FOUND', problem, { hint: LIST_HINT });
  }
  if (record.undoable) return record;

  const which = id === undefined ? 'the latest commit' : 'that commit';
  const problem = record.evicted
    ? `the old versions of ${which} were let go to save space`
    : `${which} was made with --no-undo`;
  throw new WhatifError('REFUSED', problem, { hint: LIST_HINT });
}

export async function loadInverse(store: Store, record: UndoRecord): Promise<StreamedSet> {
  const directory = store.at('commits', record.id);
  try {
    return await streamChanges(inverseFile(directory), directory, record.count);
  } catch (error) {
    if (!(error instanceof DamagedFile)) throw error;
    throw refusalOf(damagedAt('commit', record.id, directory, error));
  }
}

/** First the files that make it a record, so that a half-removed one is never offered. */
export function removalOf(store: Store, id: string): string[] {
  const directory = store.at('commits', id);
  return [recordFile(directory), inverseFile(directory), directory];
}

export const removeRecords = (store: Store, ids: readonly string[]): Promise<void> =>
  perform(ids.flatMap((id) => removalOf(store, id)).map((path) => ['remove', path]));
