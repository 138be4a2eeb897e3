// The undo record: a change set that leads back, whose sources are the old versions.
import type { ProgressMonitor } from '../base/progress.js';
import { askInBatches, isStatAnswer, statAll } from '../base/fs/batch.js';
import { isAsPlaced } from '../base/fs/clock.js';
import { Flush } from '../base/fs/flush.js';
import type { Question } from '../base/fs/operations.js';
import { statWherePossible } from '../base/fs/stat-possible.js';
import { inodeOf, sameShape, type Stat, timeOf } from '../base/fs/stat.js';
import { parentOf } from '../base/paths.js';
import { isMine } from '../base/platform/user.js';
import { repositoryBaseRecorder } from '../conflict/repository/bases.js';
import {
  bringsVersion,
  type Change,
  type DirectoryTime,
  hasAfter,
  losesVersion,
  originOf,
} from '../tree/model.js';
import { writeChanges } from '../store/change-file.js';
import { indexOf } from '../tree/stream.js';
import { invert } from '../tree/algebra.js';
import { copyStagedToStore, oldSourceFinder } from './old-versions.js';
import {
  allTransfers,
  isCarried,
  isInPlace,
  movedOutBy,
  placedVersionOf,
  type Plan,
  type Transfer,
} from './plan/model.js';
import type { SharedVersion } from './shared-versions.js';

/** So that an undo, too, leaves each directory the mtime that it had. */
async function timesToRestore({ site, touched }: Plan): Promise<DirectoryTime[]> {
  const times: DirectoryTime[] = [];
  await statWherePossible(
    touched,
    ([origin]) => site.finalPath(origin),
    ([origin, was], now) => {
      times.push({ path: origin, expect: timeOf(now), set: timeOf(was) });
    },
  );
  return times;
}

class Inverter {
  readonly #sourceOfOld: (transfer: Transfer) => string | undefined;
  /** By the path that a file was moved from, where it is now. */
  readonly #movedTo = new Map<string, string>();

  /** `survivors` is as `copyStagedToStore` gives it, and `digests` as `recordContents` does. */
  constructor(
    private readonly plan: Plan,
    private readonly survivors: ReadonlyMap<string, string>,
    private readonly digests: ReadonlyMap<string, string>,
    /** The renamed files, by their new paths. */
    private readonly renamed: ReadonlyMap<string, Stat>,
  ) {
    this.#sourceOfOld = oldSourceFinder(plan);
    for (const { path, movedFrom } of indexOf(plan.set.changes))
      if (movedFrom !== undefined) this.#movedTo.set(movedFrom, path);
  }

  /** `found` is what the host has at the change's path now, if that can be looked at. */
  invert(transfer: Transfer, found: Stat | undefined): Change {
    const { change } = transfer;
    const inverse = invert(change, found, this.plan.site.hostPath);
    const moved = movedOutBy(this.plan, change);
    if (moved) {
      // The old version is still on the host, and the record needs no copy.
      const borrowed = this.renamed.get(moved.to) ?? moved.from.before;
      Object.assign(inverse, { source: moved.to, movedFrom: moved.to, borrowed, movesBack: true });
    } else if (losesVersion(change)) {
      inverse.source = this.#sourceOfOld(transfer);
      if (isInPlace(transfer)) inverse.inPlace = true;
      else if (this.survivors.size > 0) inverse.linkTo = this.survivors.get(inodeOf(change.before));
    }
    const movedTo = this.#movedTo.size > 0 && this.#movedTo.get(originOf(change));
    if (movedTo && !moved && losesVersion(change)) inverse.movedFrom = movedTo;
    if (!bringsVersion(change) || !found) return inverse;

    // Another user's file keeps the time of its rewriting.
    const isOurs =
      isAsPlaced(found, placedVersionOf(this.plan, change)) ||
      (!isMine(found) && sameShape(found, change.after));
    const digest = this.digests.get(change.path);
    if (!isOurs) inverse.base = { stale: 'changed-during-commit' };
    else if (digest !== undefined) inverse.base = { digest };
    return inverse;
  }
}

async function* invertInBatches(
  plan: Plan,
  inverter: Inverter,
  directory: string,
  monitor: ProgressMonitor,
): AsyncGenerator<Change[]> {
  const recordBase = repositoryBaseRecorder({ ...plan.set, directory, since: Infinity });
  // Moving a directory leaves what is in it as the scan has just found it.
  const isKnown = (transfer: Transfer): boolean => plan.isFresh && isCarried(transfer);
  const question = (transfer: Transfer): Question | undefined => {
    const { change } = transfer;
    return hasAfter(change) && !isKnown(transfer) ? ['stat', change.path] : undefined;
  };
  let done = 0;
  for await (const [batch, answers] of askInBatches(allTransfers(plan), question)) {
    monitor.progress?.('Recording', done, plan.set.changes.length);
    done += batch.length;
    yield batch.map((transfer, index) => {
      const answer = answers[index];
      const known = isKnown(transfer) ? transfer.change.after : undefined;
      const inverse = inverter.invert(transfer, isStatAnswer(answer) ? answer : known);
      const base = recordBase(inverse);
      return base ? { ...inverse, base } : inverse;
    });
  }
}

/** Call when the steps are done. Gives the size of the file. */
export async function writeInverse(
  path: string,
  plan: Plan,
  shared: readonly SharedVersion[],
  digests: ReadonlyMap<string, string>,
  flush: Flush,
  monitor: ProgressMonitor,
): Promise<number> {
  flush.add([path]);
  const survivors = await copyStagedToStore(plan, flush, monitor);
  for (const { stat, survivor } of shared) survivors.set(inodeOf(stat), survivor);
  const renamed = await statAll([...plan.moved.values()].map(({ to }) => to));
  const inverter = new Inverter(plan, survivors, digests, renamed);
  return writeChanges(
    path,
    invertInBatches(plan, inverter, parentOf(path), monitor),
    await timesToRestore(plan),
  );
}
