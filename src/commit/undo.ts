// Takes a commit back. Its undo record holds the inverse change set, with the old versions as the
// new ones. So an undo is a commit of that set, with the same conflict checks and journal.
import type { Reporter } from '../base/progress.js';
import { Store } from '../store/home.js';
import {
  findRecord,
  inverseFile,
  loadInverse,
  removalOf,
  type UndoRecord,
} from '../store/records.js';
import { apply } from './apply.js';
import { checkClearOf, exclusively } from './journal/recover.js';
import { type Preview, previewOf } from './plan/describe.js';
import { type CommitRequest, objection, type Preflight, preflight } from './preflight/index.js';

export interface UndoOptions extends Reporter {
  force?: boolean | undefined;
  /** False lets go at once of what a forced undo overwrites. */
  keepOld?: boolean | undefined;
}

export interface Undone {
  undone: UndoRecord;
  /** For a forced undo, the record that brings back what it overwrote. */
  record: UndoRecord | undefined;
}

interface PreparedUndo {
  undone: UndoRecord;
  request: CommitRequest;
  checked: Preflight;
}

async function prepare(
  store: Store,
  id: string | undefined,
  options: UndoOptions,
): Promise<PreparedUndo> {
  const undone = findRecord(store, id);
  const { force = false, keepOld = true } = options;
  const request: CommitRequest = {
    kind: 'undo',
    cwd: undone.cwd,
    command: undone.command,
    set: await loadInverse(store, undone),
    list: inverseFile(store.at('commits', undone.id)),
    remainder: [],
    untouchable: [],
    force,
    // Only a forced undo can overwrite anything worth keeping.
    keepOld: keepOld && force,
    isFresh: false,
  };
  return { undone, request, checked: await preflight(store, request, options) };
}

/** The latest commit, if `id` is undefined. */
export function undo(store: Store, id: string | undefined, options: UndoOptions): Promise<Undone> {
  return exclusively(store, options, async (stuck) => {
    const { undone, request, checked } = await prepare(store, id, options);
    checkClearOf(stuck, request.set.changes);
    const refusal = objection(checked, request);
    if (refusal) throw refusal;
    const cleanup = { remove: removalOf(store, undone.id) };
    return { undone, record: await apply(store, request, checked, cleanup, options) };
  });
}

export function previewUndo(
  store: Store,
  id: string | undefined,
  options: UndoOptions,
): Promise<Preview> {
  return exclusively(store, options, async () => {
    const { request, checked } = await prepare(store, id, options);
    return previewOf(checked, request);
  });
}
