// Undo records. Each is a change set that leads back, with the old versions beside it.
import { join } from 'node:path';
import { attempt, WhatifError } from '../base/errors.js';
import { type ChangeSet, compareChanges } from '../changes/model.js';
import { perform } from '../fs/batch.js';
import { readJson } from '../fs/json.js';
import { readChanges } from './change-file.js';
import { checkFormat, type Store } from './home.js';

export interface UndoRecord {
  format: number;
  id: string;
  /** A forced undo is recorded too, so that what it overwrote can be brought back. */
  kind: 'commit' | 'undo';
  /** False after --no-undo. That record only keeps a bare `whatif undo` from taking back the commit before. */
  undoable: boolean;
  time: number;
  cwd: string;
  command: string[];
  count: number;
  /** The space that the old versions hold. */
  bytes: number;
}

export const EXPIRY = { ms: 7 * 86_400_000, bytes: 5e9, records: 200 };

export const recordFile = (directory: string): string => join(directory, 'record.json');
export const inverseFile = (directory: string): string => join(directory, 'changes.jsonl');

/** Oldest first. */
export function listRecords(store: Store): UndoRecord[] {
  const records = store
    .list('commits')
    .map(
      (id) =>
        attempt(() => readJson(recordFile(store.at('commits', id)))) as UndoRecord | undefined,
    );
  return records.filter((record) => record !== undefined).sort((a, b) => a.time - b.time);
}

export function findRecord(store: Store, id: string | undefined): UndoRecord {
  const records = listRecords(store);
  // One bare undo after the other goes further back, and does not take the last one back.
  const record =
    id === undefined
      ? (records.findLast(({ kind }) => kind === 'commit') ?? records.at(-1))
      : records.find((candidate) => candidate.id === id);
  const hint = '"whatif list" shows the commits that can be undone.';
  if (!record)
    throw new WhatifError(
      'NOT_FOUND',
      id === undefined ? 'there is no commit to undo' : `there is no commit ${id}`,
      { hint },
    );
  if (!record.undoable)
    throw new WhatifError(
      'REFUSED',
      `${id === undefined ? 'the latest' : 'that'} commit was made with --no-undo`,
      { hint },
    );
  checkFormat(record.format, `the commit ${record.id}`);
  return record;
}

export async function loadInverse(store: Store, record: UndoRecord): Promise<ChangeSet> {
  const directory = store.at('commits', record.id);
  const set = await readChanges(inverseFile(directory), directory);
  set.changes.sort(compareChanges);
  return set;
}

/** First the file that makes it a record, so that a half-removed one is never offered. */
export const removalOf = (store: Store, id: string): string[] => [
  recordFile(store.at('commits', id)),
  store.at('commits', id),
];

export const removeRecords = (store: Store, ids: readonly string[]): Promise<void> =>
  perform(ids.flatMap((id) => removalOf(store, id)).map((path) => ['remove', path]));

/** Past the age, size or number that the store keeps, but never the newest that can be undone. */
export function expired(records: readonly UndoRecord[], now: number): UndoRecord[] {
  const newest = records.findLastIndex((record) => record.undoable);
  let bytes = 0;
  return records.toReversed().filter((record, age) => {
    bytes += record.bytes;
    const spared = age === 0 || records[newest] === record;
    return (
      !spared && (now - record.time > EXPIRY.ms || bytes > EXPIRY.bytes || age >= EXPIRY.records)
    );
  });
}
