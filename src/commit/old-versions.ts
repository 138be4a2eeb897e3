// Where the undo record finds the old versions that a commit has displaced.
import { childOf, nameOf, parentOf, rebase } from '../base/paths.js';
import type { ProgressMonitor } from '../base/progress.js';
import { perform, performEach, walk } from '../base/fs/batch.js';
import { Flush } from '../base/fs/flush.js';
import { setMtime } from '../base/fs/operations.js';
import { inodeOf, isDirectory, isHardLinked, type Stat } from '../base/fs/stat.js';
import { Spool } from '../base/fs/spool.js';
import { filtered, mapped } from '../base/stream.js';
import { copier } from '../tree/copies.js';
import { findNames } from '../tree/links.js';
import { originOf } from '../tree/model.js';
import { spoolPlaceOf } from '../tree/stream.js';
import type { Plan, Transfer } from './plan/model.js';

/**
 * By inode, one name that each of some hard-linked old versions still has on the host. It is looked
 * for around the paths `near`, and not in the directories `staging`, where the versions are.
 */
export async function findSurvivingNames(
  linked: readonly Stat[],
  near: readonly string[],
  staging: readonly string[],
): Promise<Map<string, string>> {
  const stagedNames = new Map<string, number>();
  for (const stat of linked)
    stagedNames.set(inodeOf(stat), (stagedNames.get(inodeOf(stat)) ?? 0) + 1);
  const surviving = linked
    .filter((stat) => stat.links > (stagedNames.get(inodeOf(stat)) ?? 0))
    // The search for a file ends when it has found `links` names, and one is enough.
    .map((stat) => ({ ...stat, links: 1 }));

  const survivors = new Map<string, string>();
  if (surviving.length === 0) return survivors;
  for (const [inode, names] of await findNames(surviving, near, staging)) {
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
  type Staged = { from: string; to: string; stat: Stat };
  const found = new Spool<Staged>({ directory: spoolPlaceOf(plan.set) });
  const directories: Staged[] = [];
  const linked: Stat[] = [];
  for (const directory of staging) {
    await walk([directory], {}, ({ path, depth, stat }) => {
      if (depth === 0) return;
      const entry = { from: path, to: rebase(path, directory, plan.oldVersions), stat };
      found.push(entry);
      if (isDirectory(stat)) directories.push(entry);
      if (isHardLinked(stat)) linked.push(stat);
    });
  }
  const staged = found.finish();
  const copy = copier();
  await performEach(staged, ({ from, to, stat }) => [copy(from, to, stat)], {
    ...monitor,
    activity: 'Keeping old versions',
  });

  await perform(directories.map(({ to, stat }) => setMtime(to, stat)));
  flush.add(
    mapped(
      filtered(staged, ({ stat }) => stat.type === 'file'),
      ({ to }) => to,
    ),
    mapped(staged, ({ to }) => parentOf(to)),
  );
  return findSurvivingNames(linked, staging, staging);
}

type PlaceFinder = (transfer: Transfer) => string | undefined;

/**
 * Gives a function from a transfer to where its old version is, by its own slot or that of a
 * directory above. Call that in the order of the changes.
 */
export function oldPlaceFinder(placeOfSlot: (slot: string) => string): PlaceFinder {
  /** By host path, the places of the directories that left whole. */
  const trees = new Map<string, string>();

  const placeOfOld: PlaceFinder = ({ change, slot }) => {
    if (slot !== undefined) return placeOfSlot(slot);
    // A directory that was emptied where it stood has none, and is made again from its stat.
    const tree = trees.get(parentOf(originOf(change)));
    return tree === undefined ? undefined : childOf(tree, nameOf(originOf(change)));
  };
  return (transfer) => {
    const { change } = transfer;
    const place = placeOfOld(transfer);
    if (place !== undefined && isDirectory(change.before)) trees.set(originOf(change), place);
    return place;
  };
}

/** The same, as sources in the record. */
export function oldSourceFinder(plan: Plan): PlaceFinder {
  const folder = nameOf(plan.oldVersions);
  return oldPlaceFinder((slot) => childOf(childOf(folder, nameOf(parentOf(slot))), nameOf(slot)));
}
