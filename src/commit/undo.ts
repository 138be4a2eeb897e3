// Takes a commit back, or brings it back. Its record holds the inverse change set, with the old
// versions as the new ones. So an undo is a commit of that set, with the same conflict checks and
// journal, and a record of its own. A redo is the same again.
import { statSync } from 'node:fs';
import type { Reporter } from '../base/progress.js';
import { raw } from '../base/text/bytes.js';
import { Store } from '../store/home.js';
import {
  commitIdOf,
  type CommitReference,
  findRecord,
  type Reversal,
  reversalOf,
} from '../store/log.js';
import { inverseFile, loadInverse, removalOf, type UndoRecord } from '../store/records.js';
import { apply } from './apply.js';
import { checkClearOf, exclusively } from './journal/recover.js';
import { type Preview, previewOf } from './plan/describe.js';
import { type CommitRequest, objection, withPreflight } from './preflight/index.js';

export interface UndoOptions extends Reporter {
  force?: boolean | undefined;
  /** False lets go at once of what it removes or overwrites. */
  keepOld?: boolean | undefined;
}

export interface Reversed {
  /** The record that was taken back. */
  used: UndoRecord;
  /** The one that takes this back in turn, if there is anything to take back. */
  record: UndoRecord | undefined;
  /** Whether --force has overwritten later work. */
  hasOverwritten: boolean;
}

async function requestFor(
  store: Store,
  used: UndoRecord,
  { force = false, keepOld = true }: UndoOptions,
): Promise<CommitRequest> {
  const set = await loadInverse(store, used);
  const list = inverseFile(store.at('commits', used.id));
  // The list was written after the commit's last step. A run that changed nothing has none.
  const since = used.count > 0 ? statSync(raw(list)).mtimeMs + 0.001 : undefined;
  return {
    kind: reversalOf(used),
    of: commitIdOf(used),
    cwd: used.cwd,
    command: used.command,
    set: { ...set, since },
    list,
    remainder: [],
    untouchable: [],
    force,
    keepOld,
    isFresh: false,
  };
}

export function reverse(
  store: Store,
  verb: Reversal,
  reference: CommitReference,
  options: UndoOptions,
): Promise<Reversed> {
  return exclusively(store, options, async (stuck) => {
    const used = findRecord(store, reference, verb);
    const request = await requestFor(store, used, options);
    checkClearOf(stuck, request.set.changes);
    return withPreflight(store, request, options, async (checked) => {
      const refusal = objection(checked, request);
      if (refusal) throw refusal;
      const cleanup = { remove: removalOf(store, used.id) };
      const record = await apply(store, request, checked, cleanup, options);
      return { used, record, hasOverwritten: checked.conflicts.length > 0 };
    });
  });
}

export function previewReversal(
  store: Store,
  verb: Reversal,
  reference: CommitReference,
  options: UndoOptions,
): Promise<Preview> {
  return exclusively(store, options, async () => {
    const request = await requestFor(store, findRecord(store, reference, verb), options);
    return withPreflight(store, request, { ...options, isPreview: true }, (checked) =>
      previewOf(checked, request),
    );
  });
}
