// The one answer to "has the host changed this?". The review, `diff` and the commit all ask here.
import type { ProgressMonitor } from '../base/progress.js';
import type { Change, ChangeSet } from '../tree/model.js';
import type { Changes } from '../tree/stream.js';
import { checkHost } from './reconcile.js';
import { withRepositoriesUnited } from './repository/index.js';
import type { Cause, Conflict } from './model.js';

type Basis = Pick<ChangeSet, 'directory' | 'restorations' | 'parents' | 'since'>;

/** What a commit of these changes would be refused for, if it were made now. */
export async function findConflicts(
  set: Basis,
  changes: Changes,
  monitor: ProgressMonitor = {},
): Promise<Conflict[]> {
  return withRepositoriesUnited({ ...set, changes, times: [] }, {}, async (united) => [
    ...united.conflicts,
    ...(await checkHost(united.set, monitor)).conflicts,
  ]);
}

/** The same for what puts the files in place as they are, those of a repository too. */
export async function findFileConflicts(
  set: Basis,
  changes: Changes,
  monitor: ProgressMonitor = {},
): Promise<Conflict[]> {
  return (await checkHost({ ...set, changes, times: [] }, monitor)).conflicts;
}

/** The cause of each conflict, by the change that it concerns. */
export function causesByChange(conflicts: readonly Conflict[]): Map<Change, Cause> {
  const causes = new Map<Change, Cause>();
  for (const { change, cause } of conflicts) {
    if (change && !causes.has(change)) causes.set(change, cause);
  }
  return causes;
}
