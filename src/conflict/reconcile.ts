// Finds what has changed on the host since a change set was made, and rebases the changes on what
// is there now.
import type { Problem } from '../base/errors.js';
import type { ProgressMonitor } from '../base/progress.js';
import { statAll, withSameContent } from '../base/fs/batch.js';
import { sameShape } from '../base/fs/stat.js';
import { type Change, type ChangeSet, hasAfter, sourceOf, without } from '../tree/model.js';
import {
  checkParents,
  checkRemovedDirectories,
  checkRenameTargets,
  checkSpellings,
} from './directories.js';
import { checkEntries } from './entries.js';
import { Reconciliation } from './reconciliation.js';
import type { Conflict } from './model.js';

export interface Reconciled {
  /** What is left to do: without what the host already has, and with what --force must add. */
  changes: Change[];
  conflicts: Conflict[];
  /** What not even --force can get past. */
  problems: Problem[];
}

/** A hard link to a host file gives the right result only while that file is as the new version. */
async function dropOutdatedLinks(state: Reconciliation): Promise<void> {
  const links = state.set.changes.flatMap((change) =>
    change.linkTo !== undefined && hasAfter(change) ? [{ change, target: change.linkTo }] : [],
  );
  const targets = await statAll(links.map(({ target }) => target));
  const alike = links.filter(({ change, target }) => {
    const stat = targets.get(target);
    return stat && sameShape(stat, change.after);
  });
  const files = alike.filter(({ change }) => change.after.type === 'file');
  const good = await withSameContent(files, ({ change, target }) => [
    target,
    sourceOf(state.set, change),
  ]);
  for (const link of alike) if (link.change.after.type !== 'file') good.add(link);

  for (const link of links) {
    const current = state.current(link.change);
    if (current && !good.has(link)) state.revise(link.change, without(current, 'linkTo'));
  }
}

export async function reconcile(set: ChangeSet, monitor: ProgressMonitor): Promise<Reconciled> {
  const state = new Reconciliation(set);
  await checkEntries(state, monitor);
  await checkRenameTargets(state);
  await checkSpellings(state);
  await checkParents(state);
  await checkRemovedDirectories(state);
  await dropOutdatedLinks(state);
  return { changes: state.changes(), conflicts: state.conflicts, problems: state.problems };
}
