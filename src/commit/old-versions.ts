// Where the undo record finds the old versions that a commit has displaced.
import { childOf, nameOf, parentOf, rebase } from '../base/paths.js';
import type { ProgressMonitor } from '../base/progress.js';
import { copier } from '../tree/copies.js';
import { findNames } from '../tree/links.js';
import { type Change, losesVersion, originOf } from '../tree/model.js';
import { perform, performEach, walk } from '../base/fs/batch.js';
import { Flush } from '../base/fs/flush.js';
import { setMtime } from '../base/fs/operations.js';
import { diskSize, inodeOf, isDirectory, isHardLinked, type Stat } from '../base/fs/stat.js';
import type { Plan } from './plan/model.js';

export function oldBytes(changes: readonly Change[]): number {
  let bytes = 0;
  for (const change of changes) if (losesVersion(change)) bytes += diskSize(change.before);
  return bytes;
}

/** By inode, one name that each of the staged files still has on the host. */
async function findSurvivingNames(
  staged: readonly Stat[],
  staging: readonly string[],
): Promise<Map<string, string>> {
  const linked = staged.filter(isHardLinked);
  const stagedNames = new Map<string, number>();
  for (const stat of linked)
    stagedNames.set(inodeOf(stat), (stagedNames.get(inodeOf(stat)) ?? 0) + 1);
  const surviving = linked
    .filter((stat) => stat.links > (stagedNames.get(inodeOf(stat)) ?? 0))
    // The search for a file ends when it has found `links` names, and one is enough.
    .map((stat) => ({ ...stat, links: 1 }));

  const survivors = new Map<string, string>();
  if (surviving.length === 0) return survivors;
  for (const [inode, names] of await findNames(surviving, staging, staging)) {
    const [name] = names.keys();
    if (name !== undefined) survivors.set(inode, name);
  }
  return survivors;
}

/**
 * Copies old versions from the staging directories into the store. A copy is not linked to the
 * names that its file still has on the host, so one of those is given for each such inode.
 */
export async function copyStagedToStore(
  plan: Plan,
  flush: Flush,
  monitor: ProgressMonitor,
): Promise<Map<string, string>> {
  const staging = [...plan.staging.values()];
  const staged: { from: string; to: string; stat: Stat }[] = [];
  for (const directory of staging) {
    await walk([directory], {}, ({ path, depth, stat }) => {
      if (depth > 0)
        staged.push({ from: path, to: rebase(path, directory, plan.oldVersions), stat });
    });
  }
  const copy = copier();
  await performEach(staged, ({ from, to, stat }) => [copy(from, to, stat)], {
    ...monitor,
    activity: 'Keeping old versions',
  });
  const directories = staged.filter(({ stat }) => isDirectory(stat));
  await perform(directories.map(({ to, stat }) => setMtime(to, stat)));
  flush.add(
    staged.map(({ to }) => parentOf(to)),
    staged.filter(({ stat }) => stat.type === 'file').map(({ to }) => to),
  );
  return findSurvivingNames(
    staged.map(({ stat }) => stat),
    staging,
  );
}

/**
 * Gives a function from a change to its old version's source in the record. Call that in the order
 * of the changes.
 */
export function oldSourceFinder(plan: Plan): (change: Change) => string | undefined {
  const departed = new Map<Change, string | undefined>(
    plan.departures.map(({ change, slot }) => [change, slot]),
  );
  // Arrivals are in the order of the changes, which spares a map of a million.
  const swaps = plan.arrivals.filter(({ slot }) => slot !== undefined);
  let nextSwap = 0;
  /** By host path, the sources of the directories that left whole. */
  const trees = new Map<string, string>();

  const slotOf = (change: Change): string | undefined => {
    const swap = swaps[nextSwap];
    if (swap?.change !== change) return departed.get(change);
    nextSwap += 1;
    return swap.slot;
  };
  const sourceOfOld = (change: Change): string | undefined => {
    const slot = slotOf(change);
    if (slot !== undefined) {
      const bucket = childOf(nameOf(plan.oldVersions), nameOf(parentOf(slot)));
      return childOf(bucket, nameOf(slot));
    }
    // A directory that was emptied where it stood has none, and is made again from its stat.
    const tree = trees.get(parentOf(originOf(change)));
    return tree === undefined ? undefined : childOf(tree, nameOf(originOf(change)));
  };
  return (change) => {
    const source = sourceOfOld(change);
    if (source !== undefined && isDirectory(change.before)) trees.set(originOf(change), source);
    return source;
  };
}
