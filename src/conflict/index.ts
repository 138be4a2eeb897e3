// The one answer to "has the host changed this?". The review, `diff` and the commit all ask here.
import type { ProgressMonitor } from '../base/progress.js';
import type { Change, ChangeSet } from '../tree/model.js';
import { reconcile } from './reconcile.js';
import type { Conflict } from './reconciliation.js';

export type { Conflict };

/** What a commit of these changes would be refused for, if it were made now. */
export async function findConflicts(
  set: Pick<ChangeSet, 'directory' | 'restorations' | 'parents'>,
  changes: readonly Change[],
  monitor: ProgressMonitor = {},
): Promise<Conflict[]> {
  const { conflicts } = await reconcile({ ...set, changes: [...changes], times: [] }, monitor);
  return conflicts;
}

/** The reason of each conflict, by the change that it concerns. */
export function reasonsByChange(conflicts: readonly Conflict[]): Map<Change, string> {
  const reasons = new Map<Change, string>();
  for (const { change, reason } of conflicts) {
    if (change && !reasons.has(change)) reasons.set(change, reason);
  }
  return reasons;
}
