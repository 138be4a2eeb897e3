// The commit of a run that changed nothing. Its record is where a bare undo stops, which would
// otherwise take an earlier commit back. It touches no file of the host, so it needs no journal.
import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { codeOf, reasonOf } from '../base/errors.js';
import { writeJson } from '../base/fs/json.js';
import { newId } from '../base/ids.js';
import type { Reporter } from '../base/progress.js';
import { raw } from '../base/text/bytes.js';
import { FORMAT } from '../store/format.js';
import type { Store } from '../store/home.js';
import { readHistory, recordFile, type UndoRecord } from '../store/records.js';
import { exclusively } from './journal/recover.js';

/** To read all records would be felt in a short run, so only one in so many does. */
const EXPIRE_EVERY = 32;

export async function commitNothing(
  store: Store,
  { cwd, command }: Pick<UndoRecord, 'cwd' | 'command'>,
  reporter: Reporter,
): Promise<void> {
  const id = newId();
  const what = { format: FORMAT, id, kind: 'commit', time: Date.now(), cwd, command } as const;
  const record: UndoRecord = { ...what, undoable: true, count: 0, bytes: 0, written: 0 };
  const directory = join(store.open('commits'), id);
  try {
    mkdirSync(raw(directory), 0o700);
    writeJson(recordFile(directory), record);
  } catch (error) {
    if (codeOf(error) !== 'ENOSPC' && codeOf(error) !== 'EDQUOT') throw error;
    reporter.notice?.(`a bare "whatif undo" will pass over this run: ${reasonOf(error)}`);
  }

  if (store.list('commits').length % EXPIRE_EVERY > 0) return;
  const { findExpired, removeExpired } = await import('../store/retention.js');
  await exclusively(store, reporter, () =>
    removeExpired(store, findExpired(readHistory(store).records, Date.now()), reporter),
  );
}
