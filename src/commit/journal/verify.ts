// The second look at what a commit has displaced. Between the check for conflicts and its step,
// somebody may have saved a file, opened it, or put one into a directory. Once it is in its slot,
// no path leads to it any more, so what is found there is final.
import { parentOf, rebase } from '../../base/paths.js';
import { SLICE, statEach, walk } from '../../base/fs/batch.js';
import {
  isDirectory,
  sameAttributes,
  sameMtime,
  sameShape,
  type Stat,
} from '../../base/fs/stat.js';
import { chunksOf } from '../../base/stream.js';
import { findInUse } from '../../conflict/in-use.js';
import { losesVersion, originOf, type WithBefore } from '../../tree/model.js';
import { oldPlaceFinder } from '../old-versions.js';
import { allTransfers, isInPlace, movesCtimeOf, type Plan, type Transfer } from '../plan/model.js';
import type { Conflict } from '../../conflict/model.js';
import { FoundEntries } from '../../conflict/found.js';

/** A transfer that has moved an old version into its slot. */
interface InSlot {
  change: WithBefore;
  slot: string;
}

function hasDisplaced(transfer: Transfer): transfer is Transfer & InSlot {
  const { change, slot } = transfer;
  return slot !== undefined && change.kind !== 'renamed' && !isInPlace(transfer);
}

/** The files that have left along with a directory, and where each is now. */
function* filesInTrees(plan: Plan): Generator<InSlot> {
  const placeOf = oldPlaceFinder((slot) => slot);
  for (const transfer of allTransfers(plan)) {
    const { change } = transfer;
    if (!losesVersion(change)) continue;
    const slot = placeOf(transfer);
    if (slot !== undefined && transfer.slot === undefined && change.before.type === 'file')
      yield { change, slot };
  }
}

class Verifier {
  readonly conflicts: Conflict[] = [];

  constructor(private readonly plan: Plan) {}

  async run(): Promise<void> {
    const trees: InSlot[] = [];
    for (const slice of chunksOf(this.plan.transfers, SLICE)) {
      const single: InSlot[] = [];
      for (const displaced of slice.filter(hasDisplaced))
        (isDirectory(displaced.change.before) ? trees : single).push(displaced);
      // First who has them open, and then what they hold: a writer may write and close in between.
      await this.#checkUse(single.filter(({ change }) => change.before.type === 'file'));
      await statEach(
        single,
        ({ slot }) => slot,
        ({ change }, now) => now && this.#compare(change, now, false),
      );
    }
    if (trees.length === 0) return;
    await this.#checkUse(filesInTrees(this.plan));
    this.#compareTrees(await this.#walk(trees), trees);
  }

  async #checkUse(files: Iterable<InSlot>): Promise<void> {
    for (const [{ change }, cause] of await findInUse(files, ({ slot }) => slot, true)) {
      this.conflicts.push({ path: originOf(change), cause });
    }
  }

  async #walk(trees: readonly InSlot[]): Promise<FoundEntries> {
    const found = new FoundEntries(this.plan.set);
    const slots = trees.map(({ slot }) => slot);
    await walk(slots, {}, ({ path, top, stat }) => {
      const { slot, change } = trees[top] as InSlot;
      found.add({ path: rebase(path, slot, originOf(change)), stat, top });
    });
    return found;
  }

  #compareTrees(found: FoundEntries, trees: readonly InSlot[]): void {
    const expectedDirectories = new Set<string>();
    for (const [{ path, stat, top }, change] of found.withChanges()) {
      if (change?.kind !== 'deleted' && change?.kind !== 'replaced') {
        if (expectedDirectories.has(parentOf(path)))
          this.conflicts.push({ path, cause: { code: 'created-in-removed' } });
        continue;
      }
      this.#compare(change, stat, path !== originOf((trees[top] as InSlot).change));
      if (isDirectory(stat)) expectedDirectories.add(path);
    }
  }

  /** A rename moves the ctime of what it renames, and of nothing below that. */
  #compare(change: WithBefore, now: Stat, keptCtime: boolean): void {
    const { before } = change;
    const path = originOf(change);
    const wasOpened = this.plan.toOpen.has(path);
    let isSame = sameShape(before, now) && (wasOpened || sameAttributes(before, now));
    if (!isDirectory(now)) {
      const isCtimeSame = before.ctime === now.ctime && before.ctimeNs === now.ctimeNs;
      isSame &&= sameMtime(before, now);
      isSame &&= isCtimeSame || !keptCtime || movesCtimeOf(this.plan, change);
    }
    if (!isSame) this.conflicts.push({ path, cause: { code: 'changed' } });
  }
}

/** Call when the moves are done. Gives what is not as the check for conflicts found it. */
export async function verifyDisplaced(plan: Plan): Promise<Conflict[]> {
  const verifier = new Verifier(plan);
  await verifier.run();
  return verifier.conflicts;
}
