// All that is found out before a commit changes anything.
import { type Problem, WhatifError } from '../../base/errors.js';
import { newId } from '../../base/ids.js';
import type { ProgressMonitor } from '../../base/progress.js';
import { reconcile } from '../../changes/host/reconcile.js';
import type { Change, ChangeSet } from '../../changes/model.js';
import { isDirectory } from '../../fs/stat.js';
import type { Store } from '../../store/home.js';
import type { UndoRecord } from '../../store/records.js';
import { counted } from '../../text/units.js';
import { unload, type Unloaded } from '../plan/cargo.js';
import { makePlan, type Plan } from '../plan/plan.js';
import { checkSpace } from './space.js';

export interface Request extends Pick<UndoRecord, 'kind' | 'cwd' | 'command'> {
  set: ChangeSet;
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

export interface Findings {
  conflicts: Problem[];
  problems: Problem[];
}

export interface Preflight extends Findings {
  id: string;
  plan: Plan;
}

/** Whether the plan takes the changes as they are, and moves every new directory with all that is in it. */
const movesWhole = ({ set, copies }: Plan, changes: readonly Change[]): boolean =>
  set.changes === changes && !copies.some(({ change }) => isDirectory(change.after));

export async function preflight(
  store: Store,
  request: Request,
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
  const check = async (unloaded: Unloaded): Promise<Preflight> => {
    const { changes, conflicts, problems } = await reconcile(
      { ...request.set, changes: unloaded.changes, restorations: store.at('restored') },
      monitor,
    );
    const plan = await makePlan({ ...request.set, changes }, { ...context, cargo: unloaded.cargo });
    return {
      id,
      plan,
      conflicts: conflicts.map(({ path, reason }) => ({ path, reason })),
      problems: problems.concat(plan.problems, checkSpace(plan, request.keepOld)),
    };
  };

  const { changes } = request.set;
  const unloaded = await unload(changes, context.untouchable);
  if (unloaded) {
    const quick = await check(unloaded);
    if (quick.problems.length === 0 && movesWhole(quick.plan, unloaded.changes)) return quick;
  }
  return check({ changes, cargo: [] });
}

/** The error that the findings amount to, if any. */
export function objection(
  { conflicts, problems }: Findings,
  { kind, force }: Pick<Request, 'kind' | 'force'>,
): WhatifError | undefined {
  const outcome = kind === 'commit' ? 'nothing was committed' : 'nothing was undone';
  if (conflicts.length > 0 && !force) {
    const since = kind === 'commit' ? 'the sandbox took its version' : 'that commit';
    const hint = `--force overwrites ${conflicts.length === 1 ? 'it' : 'them'}; what is overwritten can be brought back with "whatif undo${kind === 'undo' ? ' ID' : ''}".`;
    return new WhatifError(
      'CONFLICT',
      `${outcome}: ${counted(conflicts.length, 'path')} changed on the host since ${since}`,
      { problems: conflicts, hint },
    );
  }
  if (problems.length === 0) return undefined;
  const hint =
    kind === 'commit'
      ? 'Remove the cause, or leave those paths out with --ignore.'
      : 'Remove the cause, and try again.';
  return new WhatifError(
    'REFUSED',
    `${outcome}: ${counted(problems.length, 'obstacle')} in the way`,
    { problems, hint },
  );
}
