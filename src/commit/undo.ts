// An undo is the commit of a record's change set.
import type { Reporter } from '../base/progress.js';
import type { Store } from '../store/home.js';
import { findRecord, loadInverse, removalOf, type UndoRecord } from '../store/records.js';
import { apply } from './apply.js';
import { exclusively } from './journal/recover.js';
import { describePlan, type Preview } from './plan/describe.js';
import { objection, type Preflight, preflight, type Request } from './preflight/index.js';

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

async function prepare(
  store: Store,
  id: string | undefined,
  options: UndoOptions,
): Promise<[UndoRecord, Request, Preflight]> {
  const record = findRecord(store, id);
  const set = await loadInverse(store, record);
  const { force = false, keepOld = true } = options;
  const request: Request = {
    kind: 'undo',
    cwd: record.cwd,
    command: record.command,
    set,
    remainder: [],
    untouchable: [],
    force,
    keepOld,
    isFresh: false,
  };
  return [
    record,
    request,
    await preflight(store, { ...request, keepOld: keepOld && force }, options),
  ];
}

/** The latest commit, if `id` is undefined. */
export function undo(store: Store, id: string | undefined, options: UndoOptions): Promise<Undone> {
  return exclusively(store, options, async () => {
    const [undone, request, checked] = await prepare(store, id, options);
    const refusal = objection(checked, request);
    if (refusal) throw refusal;
    return {
      undone,
      record: await apply(
        store,
        request,
        checked,
        { remove: removalOf(store, undone.id) },
        options,
      ),
    };
  });
}

export function previewUndo(
  store: Store,
  id: string | undefined,
  options: UndoOptions,
): Promise<Preview> {
  return exclusively(store, options, async () => {
    const [, request, checked] = await prepare(store, id, options);
    return {
      steps: describePlan(checked.plan),
      conflicts: checked.conflicts,
      problems: checked.problems,
      refusal: objection(checked, request),
    };
  });
}
