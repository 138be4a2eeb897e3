// Takes a commit back. Its undo record holds the inverse change set, with the old versions as the
// new ones. So an undo is a commit of that set, with the same conflict checks and journal.
import { statSync } from 'node:fs';
import type { Reporter } from '../base/progress.js';
import { raw } from '../base/text/bytes.js';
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
import { type CommitRequest, objection, withPreflight } from './preflight/index.js';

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

async function requestFor(
  store: Store,
  undone: UndoRecord,
  { force = false, keepOld = true }: UndoOptions,
): Promise<CommitRequest> {
  const set = await loadInverse(store, undone);
  const list = inverseFile(store.at('commits', undone.id));
  return {
    kind: 'undo',
    cwd: undone.cwd,
    command: undone.command,
    // The list was written after the commit's last step.
    set: { ...set, since: statSync(raw(list)).mtimeMs + 0.001 },
    list,
    remainder: [],
    untouchable: [],
    force,
    // Only a forced undo can overwrite anything worth keeping.
    keepOld: keepOld && force,
    isFresh: false,
  };
}

/** The latest commit, if `id` is undefined. */
export function undo(store: Store, id: string | undefined, options: UndoOptions): Promise<Undone> {
  return exclusively(store, options, async (stuck) => {
    const undone = findRecord(store, id);
    const request = await requestFor(store, undone, options);
    checkClearOf(stuck, request.set.changes);
    return withPreflight(store, request, options, async (checked) => {
      const refusal = objection(checked, request);
      if (refusal) throw refusal;
      const cleanup = { remove: removalOf(store, undone.id) };
      return { undone, record: await apply(store, request, checked, cleanup, options) };
    });
  });
}

export function previewUndo(
  store: Store,
  id: string | undefined,
  options: UndoOptions,
): Promise<Preview> {
  return exclusively(store, options, async () => {
    const request = await requestFor(store, findRecord(store, id), options);
    return withPreflight(store, request, { ...options, isPreview: true }, (checked) =>
      previewOf(checked, request),
    );
  });
}
