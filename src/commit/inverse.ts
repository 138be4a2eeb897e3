// The undo record: a change set that leads back, whose sources are the old versions.
import type { ProgressMonitor } from '../base/progress.js';
import { askInBatches, isStatAnswer } from '../base/fs/batch.js';
import { isAsPlaced } from '../base/fs/clock.js';
import { Flush } from '../base/fs/flush.js';
import type { Question } from '../base/fs/operations.js';
import { statWherePossible } from '../base/fs/stat-possible.js';
import { inodeOf, sameShape, type Stat, timeOf } from '../base/fs/stat.js';
import { parentOf } from '../base/paths.js';
import { isMine } from '../base/platform/user.js';
import { repositoryBaseRecorder } from '../conflict/repository/bases.js';
import { isGitIndex } from '../git/layout.js';
import { digestOfVersion } from '../git/digest.js';
import {
  bringsVersion,
  type Change,
  type DirectoryTime,
  hasAfter,
  losesVersion,
} from '../tree/model.js';
import { writeChanges } from '../store/change-file.js';
import { onHost } from '../tree/version.js';
import { invert } from '../tree/algebra.js';
import { copyStagedToStore, oldSourceFinder } from './old-versions.js';
import { allTransfers, isCarried, isInPlace, type Plan, type Transfer } from './plan/model.js';

/** Up to here, the record knows the content that was committed, and not just its stamps. */
const DIGEST_LIMITS = { changes: 1000, bytes: 16e6 };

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
  #digestBudget: number;

  /** `survivors` is as `copyStagedToStore` gives it. */
  constructor(
    private readonly plan: Plan,
    private readonly survivors: ReadonlyMap<string, string>,
  ) {
    this.#sourceOfOld = oldSourceFinder(plan);

    const isSmall = plan.set.changes.length <= DIGEST_LIMITS.changes;
    this.#digestBudget = isSmall ? DIGEST_LIMITS.bytes : 0;
  }

  /** `found` is what the host has at the change's path now, if that can be looked at. */
  invert(transfer: Transfer, found: Stat | undefined): Change {
    const { change } = transfer;
    const inverse = invert(change, found, this.plan.site.hostPath);
    if (losesVersion(change)) {
      inverse.source = this.#sourceOfOld(transfer);
      if (isInPlace(transfer)) inverse.inPlace = true;
      else if (this.survivors.size > 0) inverse.linkTo = this.survivors.get(inodeOf(change.before));
    }
    if (!bringsVersion(change) || !found) return inverse;

    // Another user's file keeps the time of its rewriting.
    const isOurs =
      isAsPlaced(found, change.after) || (!isMine(found) && sameShape(found, change.after));
    const digest = isOurs ? this.#digestOf(change.path, found) : undefined;
    if (!isOurs) inverse.base = { stale: 'changed-during-commit' };
    else if (digest !== undefined) inverse.base = { digest };
    return inverse;
  }

  #digestOf(path: string, stat: Stat): string | undefined {
    if (stat.type !== 'file') return undefined;
    // git rewrites its index at the slightest occasion, however large the commit was.
    if (!isGitIndex(path)) {
      if (stat.size >= this.#digestBudget) return undefined;
      this.#digestBudget -= stat.size;
    }
    return digestOfVersion(onHost(path, stat));
  }
}

async function* invertInBatches(
  plan: Plan,
  inverter: Inverter,
  directory: string,
  monitor: ProgressMonitor,
): AsyncGenerator<Change[]> {
  const recordBase = repositoryBaseRecorder({ ...plan.set, directory, since: Infinity });
  const question = (transfer: Transfer): Question | undefined => {
    const { change } = transfer;
    // Moving a directory leaves what is in it as the scan has just found it.
    const isKnown = plan.isFresh && isCarried(transfer);
    return hasAfter(change) && !isKnown ? ['stat', change.path] : undefined;
  };
  let done = 0;
  for await (const [batch, answers] of askInBatches(allTransfers(plan), question)) {
    monitor.progress?.('Recording', done, plan.set.changes.length);
    done += batch.length;
    yield batch.map((transfer, index) => {
      const answer = answers[index];
      const inverse = inverter.invert(transfer, isStatAnswer(answer) ? answer : undefined);
      const base = recordBase(inverse);
      return base ? { ...inverse, base } : inverse;
    });
  }
}

/** Call when the steps are done. Gives the size of the file. */
export async function writeInverse(
  path: string,
  plan: Plan,
  flush: Flush,
  monitor: ProgressMonitor,
): Promise<number> {
  flush.add([path]);
  const inverter = new Inverter(plan, await copyStagedToStore(plan, flush, monitor));
  return writeChanges(
    path,
    invertInBatches(plan, inverter, parentOf(path), monitor),
    await timesToRestore(plan),
  );
}
