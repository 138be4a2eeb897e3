// The second look at what a commit has displaced. Between the check for conflicts and its step,
// somebody may have saved a file, opened it, or put one into a directory. Once it is in its slot,
// no path leads to it any more, so what is found there is final.
import { parentOf, rebase } from '../../base/paths.js';
import { statEach, walk } from '../../base/fs/batch.js';
import {
  isDirectory,
  sameAttributes,
  sameMtime,
  sameShape,
  type Stat,
} from '../../base/fs/stat.js';
import { findInUse } from '../../conflict/in-use.js';
import { hasBefore, originOf, type WithBefore } from '../../tree/model.js';
import { type Arrival, type Departure, movesCtimeOf, type Plan } from '../plan/model.js';
import type { Conflict } from '../../conflict/model.js';

/** A departure or an arrival that has moved an old version into its slot. */
interface InSlot {
  change: WithBefore;
  slot: string;
}

function hasDisplaced<T extends Departure | Arrival>(move: T): move is T & InSlot {
  const { change, slot } = move;
  return slot !== undefined && hasBefore(change) && change.kind !== 'renamed';
}

const displacedBy = ({ departures, arrivals }: Plan): InSlot[] => [
  ...departures.filter(hasDisplaced),
  ...arrivals.filter(({ inPlace }) => !inPlace).filter(hasDisplaced),
];

class Verifier {
  readonly conflicts: Conflict[] = [];

  constructor(private readonly plan: Plan) {}

  async run(): Promise<void> {
    const displaced = displacedBy(this.plan);
    const single = displaced.filter(({ change }) => !isDirectory(change.before));
    const files = single.filter(({ change }) => change.before.type === 'file');
    // First who has them open, and then what they hold: a writer may write and close in between.
    await this.#checkUse(files, ({ slot }) => slot);
    await statEach(
      single,
      ({ slot }) => slot,
      ({ change }, now) => now && this.#compare(change, now, false),
    );
    await this.#checkTrees(displaced.filter(({ change }) => isDirectory(change.before)));
  }

  async #checkUse<T extends { change: WithBefore }>(
    files: readonly T[],
    locationOf: (file: T) => string,
  ): Promise<void> {
    for (const [{ change }, cause] of await findInUse(files, locationOf)) {
      this.conflicts.push({ path: originOf(change), cause });
    }
  }

  async #checkTrees(trees: readonly InSlot[]): Promise<void> {
    if (trees.length === 0) return;
    const expected = new Map<string, WithBefore>();
    for (const change of this.plan.set.changes) {
      if (change.kind === 'deleted' || change.kind === 'replaced')
        expected.set(originOf(change), change);
    }
    const files: { change: WithBefore; tree: InSlot }[] = [];
    const slots = trees.map(({ slot }) => slot);
    await walk(slots, {}, ({ path: location, top, depth, stat }) => {
      const tree = trees[top];
      if (!tree) return;
      const path = rebase(location, tree.slot, originOf(tree.change));
      const change = expected.get(path);
      if (change && stat.type === 'file') files.push({ change, tree });
      if (change) this.#compare(change, stat, depth > 0);
      else if (expected.has(parentOf(path)))
        this.conflicts.push({ path, cause: { code: 'created-in-removed' } });
    });
    await this.#checkUse(files, ({ change, tree }) =>
      rebase(originOf(change), originOf(tree.change), tree.slot),
    );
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
