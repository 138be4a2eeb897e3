// All that is found out before a commit changes anything.
import { type Problem, WhatifError } from '../../base/errors.js';
import { newId } from '../../base/ids.js';
import type { ProgressMonitor } from '../../base/progress.js';
import { isDirectory } from '../../base/fs/stat.js';
import { counted } from '../../base/text/units.js';
import { reconcile } from '../../conflict/reconcile.js';
import type { Change, ChangeSet } from '../../tree/model.js';
import type { Store } from '../../store/home.js';
import type { UndoRecord } from '../../store/records.js';
import { type BulkSplit, setBulkAside } from '../plan/bulk.js';
import type { Plan } from '../plan/model.js';
import { makePlan } from '../plan/plan.js';
import type { Conflict } from '../../conflict/model.js';
import { ConflictError, NOTHING_DONE } from '../../conflict/reasons.js';
import { checkSpace } from './space.js';

export interface CommitRequest extends Pick<UndoRecord, 'kind' | 'cwd' | 'command'> {
  set: ChangeSet;
  /** The file that holds those changes, and perhaps more. */
  list: string;
  /** Changes that stay in the sandbox. */
  remainder: readonly Change[];
  /** Paths that must stay as and where they are, besides the store. */
  untouchable: readonly string[];
  force: boolean;
  /** False for --no-undo. */
  keepOld: boolean;
  /** The sources are known to be as the change set says, and need no second look. */
  isFresh: boolean;
}

export interface Obstacles {
  conflicts: Conflict[];
  problems: Problem[];
}

export interface Preflight extends Obstacles {
  id: string;
  plan: Plan;
}

/**
 * Whether the plan takes the changes as they are, and moves every new directory with all that is in
 * it.
 */
const movesWhole = ({ set, copies }: Plan, changes: readonly Change[]): boolean =>
  set.changes === changes && !copies.some(({ change }) => isDirectory(change.after));

export async function preflight(
  store: Store,
  request: CommitRequest,
  monitor: ProgressMonitor,
): Promise<Preflight> {
  const id = newId();
  const context = {
    id,
    journal: store.at('pending', id),
    untouchable: [store.path, ...request.untouchable],
    remainder: request.remainder,
    isFresh: request.isFresh,
  };
  const set = { ...request.set, restorations: store.at('restored') };
  const check = async ({ changes, bulk }: BulkSplit): Promise<Preflight> => {
    const reconciled = await reconcile({ ...set, changes }, monitor);
    const plan = await makePlan({ ...set, changes: reconciled.changes }, { ...context, bulk });
    return {
      id,
      plan,
      conflicts: reconciled.conflicts,
      problems: reconciled.problems.concat(plan.problems, checkSpace(plan, request.keepOld)),
    };
  };

  const split = await setBulkAside(set.changes, context.untouchable);
  if (split) {
    const quick = await check(split);
    if (quick.problems.length === 0 && movesWhole(quick.plan, split.changes)) return quick;
  }
  return check({ changes: set.changes, bulk: [] });
}

/** The error that the obstacles amount to, if any. */
export function objection(
  { conflicts, problems }: Obstacles,
  { kind, force }: Pick<CommitRequest, 'kind' | 'force'>,
): WhatifError | undefined {
  if (conflicts.length > 0 && !force) return new ConflictError(conflicts, kind);
  if (problems.length === 0) return undefined;
  const hint =
    kind === 'commit'
      ? 'Remove the cause, or leave those paths out with --ignore.'
      : 'Remove the cause, and try again.';
  return new WhatifError(
    'REFUSED',
    `${NOTHING_DONE[kind]}: ${counted(problems.length, 'obstacle')} in the way`,
    { problems, hint },
  );
}
