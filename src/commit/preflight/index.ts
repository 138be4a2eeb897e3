// All that is found out before a commit changes anything.
import { type Problem, WhatifError } from '../../base/errors.js';
import { newId } from '../../base/ids.js';
import type { ProgressMonitor, Reporter } from '../../base/progress.js';
import { counted } from '../../base/text/units.js';
import { reconcile } from '../../conflict/reconcile.js';
import { withRepositoriesUnited } from '../../conflict/repository/index.js';
import { GitLocks } from '../../git/unit/locks.js';
import type { Store } from '../../store/home.js';
import type { UndoRecord } from '../../store/records.js';
import { dropGitLocks, gitLocksFile } from '../journal/recover.js';
import type { Plan } from '../plan/model.js';
import { makePlan } from '../plan/plan.js';
import { type Conflict, isWrittenTwice } from '../../conflict/model.js';
import { ConflictError, NOTHING_DONE } from '../../conflict/reasons.js';
import { type Changes, type StreamedSet, withShortIndex } from '../../tree/stream.js';
import { checkSpace } from './space.js';
import { type TimePlanner, timePlanner } from './times.js';

export interface CommitRequest extends Pick<
  UndoRecord,
  'kind' | 'of' | 'persisted' | 'cwd' | 'command'
> {
  set: StreamedSet;
  /** The file that holds those changes, and perhaps more. */
  list: string;
  /** Changes that stay in the sandbox. */
  remainder: Changes;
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
  /** Gives `Plan.newTimeOf`. In a large project that takes a while, in which more can be read. */
  newTimes: Promise<Plan['newTimeOf']>;
}

const untouchableOf = (store: Store, request: CommitRequest): string[] => [
  store.path,
  ...request.untouchable,
];

async function preflight(
  store: Store,
  request: CommitRequest,
  planTimes: TimePlanner,
  monitor: ProgressMonitor,
): Promise<Preflight> {
  const id = newId();
  const context = {
    id,
    journal: store.at('pending', id),
    untouchable: untouchableOf(store, request),
    remainder: request.remainder,
    isFresh: request.isFresh,
  };
  const set = { ...request.set, restorations: store.at('restored') };
  const { changes, conflicts, problems } = await reconcile(set, monitor);
  const plan = await makePlan({ ...set, changes }, context);
  return {
    id,
    plan,
    newTimes: planTimes(plan.set),
    conflicts,
    problems: problems.concat(plan.problems, checkSpace(plan, request.keepOld)),
  };
}

export interface PreflightOptions extends Reporter {
  /** Replays the commits of a branch that both sides have moved. */
  merge?: boolean | undefined;
  /** Takes a file that both sides wrote with the same bytes for one update, as `merge` does. */
  joinsEqual?: boolean | undefined;
  /** Nothing will be applied, so git need not be kept away. */
  isPreview?: boolean;
}

/** The plan is good only within `action`. Unless it is a preview, call within `exclusively`. */
export async function withPreflight<T>(
  store: Store,
  request: CommitRequest,
  options: PreflightOptions,
  action: (checked: Preflight) => T | Promise<T>,
): Promise<T> {
  const locks = options.isPreview ? undefined : new GitLocks(gitLocksFile(store));
  const { kind, remainder } = request;
  const asked = { ...options, locks, remainder, tellsOfKeptObjects: kind === 'commit' };
  const whole = { ...request.set, changes: withShortIndex(request.set.changes) };
  const planTimes = timePlanner({
    ...request,
    set: whole,
    untouchable: untouchableOf(store, request),
  });
  try {
    return await withRepositoriesUnited(whole, asked, async ({ set, ...found }) => {
      const checked = await preflight(store, { ...request, set }, planTimes, options);
      // An undo makes no update of its own. It only wants that version.
      const joinsEqual = options.merge || options.joinsEqual || kind === 'undo';
      const conflicts = [...found.conflicts, ...checked.conflicts].filter(
        (conflict) => !(joinsEqual && isWrittenTwice(conflict)),
      );
      const problems = [...found.problems, ...checked.problems];
      if (!objection({ conflicts, problems }, request)) problems.push(...found.lock());
      return action({ ...checked, conflicts, problems });
    });
  } finally {
    if (locks) await dropGitLocks(store);
  }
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
