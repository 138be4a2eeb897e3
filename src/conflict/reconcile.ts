// Finds what has changed on the host since a change set was made, and rebases the changes on what
// is there now.
import type { Problem } from '../base/errors.js';
import type { ProgressMonitor } from '../base/progress.js';
import { statAll, withSameContent } from '../base/fs/batch.js';
import { sameShape } from '../base/fs/stat.js';
import { type Change, hasAfter, isUnedited, sourceOf, without } from '../tree/model.js';
import { type Changes, indexOf, type StreamedSet, withIndex } from '../tree/stream.js';
import { checkOriginals, findPadded, withPresentOriginals } from './borrowed.js';
import {
  checkParents,
  checkRemovedDirectories,
  checkRenameTargets,
  checkSpellings,
} from './directories.js';
import { checkEntries } from './entries.js';
import { Reconciliation } from './reconciliation.js';
import { UnitCheck } from './units.js';
import type { Conflict } from './model.js';

export interface Reconciled {
  /** What is left to do: without what the host already has, and with what --force must add. */
  changes: Changes;
  conflicts: Conflict[];
  /** What not even --force can get past. */
  problems: Problem[];
}

/** A hard link to a host file gives the right result only while that file is as the new version. */
async function withoutOutdatedLinks(set: StreamedSet): Promise<Changes> {
  const index = indexOf(set.changes);
  const links = index.flatMap((change) =>
    change.linkTo !== undefined && hasAfter(change) ? [{ change, target: change.linkTo }] : [],
  );
  const targets = await statAll(links.map(({ target }) => target));
  const alike = links.filter(({ change, target }) => {
    const stat = targets.get(target);
    return stat && sameShape(stat, change.after);
  });
  const mustRead = ({ change, target }: (typeof links)[number]): boolean =>
    change.after.type === 'file' &&
    !(change.borrowed && isUnedited(targets.get(target), change.borrowed));
  const good = await withSameContent(alike.filter(mustRead), ({ change, target }) => [
    target,
    sourceOf(set, change),
  ]);
  for (const link of alike) if (!mustRead(link)) good.add(link);

  const outdated = new Set<Change>(
    links.filter((link) => !good.has(link)).map(({ change }) => change),
  );
  if (outdated.size === 0) return set.changes;
  return withIndex(
    set.changes,
    index.map((change) => (outdated.has(change) ? without(change, 'linkTo') : change)),
  );
}

export async function checkHost(
  set: StreamedSet,
  monitor: ProgressMonitor,
): Promise<Reconciliation> {
  const state = new Reconciliation(set);
  const units = new UnitCheck(state);
  await checkEntries(state, units, monitor);
  await checkOriginals(state);
  await checkRenameTargets(state);
  await checkSpellings(state);
  await checkParents(state);
  await checkRemovedDirectories(state);
  await units.run();
  return state;
}

export async function reconcile(set: StreamedSet, monitor: ProgressMonitor): Promise<Reconciled> {
  const state = await checkHost(set, monitor);
  state.problems.push(...findPadded(state));
  const revised = await withPresentOriginals(await state.changes(), state, state.problems);
  const changes = await withoutOutdatedLinks({ ...set, changes: revised });
  return { changes, conflicts: state.conflicts, problems: state.problems };
}
