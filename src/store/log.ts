// The records as a log: which one `undo`, `redo` or `show` means.
//
// An undo commits a record's way back, and a redo the way back from that. Each gets a record, which
// takes the place of the one that it has used up. So a commit has one record at any time, and keeps
// its id through them all.
import { WhatifError } from '../base/errors.js';
import { projectOf } from '../base/fs/project.js';
import { quotePath } from '../base/text/quote.js';
import { refusalOf } from './damage.js';
import type { Store } from './home.js';
import { type History, holdsChanges, readHistory, type UndoRecord } from './records.js';

export type Reversal = 'undo' | 'redo';

/** A commit by its id, or else the latest from the project of a directory. */
export type CommitReference = string | { latestFrom: string };

export const commitIdOf = ({ id, of }: UndoRecord): string => of ?? id;

export const isUndone = ({ kind }: UndoRecord): boolean => kind === 'undo';

/** What takes this record back. */
export const reversalOf = (record: UndoRecord): Reversal => (isUndone(record) ? 'redo' : 'undo');

const LIST_HINT = '"whatif list" shows the commits that can be undone or redone.';

function findById({ records, damaged }: History, id: string): UndoRecord {
  const broken = damaged.find(({ label }) => label === id);
  if (broken) throw refusalOf(broken);
  const record = records.findLast((each) => each.id === id || each.of === id);
  if (record) return record;
  throw new WhatifError('NOT_FOUND', `there is no commit ${quotePath(id)}`, { hint: LIST_HINT });
}

/** One bare undo after the other goes further back, and each redo takes the latest undo back. */
function findLatest({ records, damaged }: History, cwd: string, verb: Reversal): UndoRecord {
  const candidates = records.filter((record) => reversalOf(record) === verb && !record.persisted);
  const project = projectOf(cwd);
  const latest = candidates.findLast((record) => projectOf(record.cwd) === project);
  // Nobody can tell any more where a damaged one was made, so it may be the one that is meant.
  const newer = damaged.find(({ time }) => time >= (latest?.time ?? 0));
  if (newer) throw refusalOf(newer);
  if (latest) return latest;

  const other = candidates.findLast(holdsChanges);
  throw new WhatifError('NOT_FOUND', `there is no commit to ${verb} in ${quotePath(project)}`, {
    hint: other
      ? `The latest of another project is ${commitIdOf(other)}, in ${quotePath(other.cwd)}. ${LIST_HINT}`
      : LIST_HINT,
  });
}

function checkKept(record: UndoRecord, reference: CommitReference): void {
  if (record.undoable) return;
  const which = `${typeof reference === 'string' ? 'that' : 'the latest'} ${record.kind}`;
  const problem = record.evicted
    ? `the old versions of ${which} were let go to save space`
    : `${which} was made with --no-undo`;
  throw new WhatifError('REFUSED', problem, { hint: LIST_HINT });
}

/** The record to take back. Without a `verb`, to look at, whether its commit is undone or not. */
export function findRecord(store: Store, reference: CommitReference, verb?: Reversal): UndoRecord {
  const history = readHistory(store);
  const record =
    typeof reference === 'string'
      ? findById(history, reference)
      : findLatest(history, reference.latestFrom, verb ?? 'undo');
  // An undo is a commit too, so by its own id it can be undone.
  const isOwnId = verb === 'undo' && record.id === reference;
  if (verb && verb !== reversalOf(record) && !isOwnId) {
    const id = commitIdOf(record);
    const state = isUndone(record) ? 'has been undone already' : 'is not undone';
    throw new WhatifError('NOT_FOUND', `the commit ${id} ${state}`, {
      hint: `Did you mean "whatif ${reversalOf(record)} ${id}"?`,
    });
  }
  checkKept(record, reference);
  return record;
}

/** Whether a record has this id, be it damaged. */
export function isCommitId(store: Store, id: string): boolean {
  const { records, damaged } = readHistory(store);
  return (
    records.some((record) => record.id === id || record.of === id) ||
    damaged.some(({ label }) => label === id)
  );
}
