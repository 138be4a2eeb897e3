// The second look at what a commit has displaced. Between the check for conflicts and its step,
// somebody may have saved a file, opened it, or put one into a directory. Once it is in its slot,
// no path leads to it any more, so what is found there is final.
import type { Problem } from '../../base/errors.js';
import { parentOf, rebase } from '../../base/paths.js';
import { findInUse, type HostFile } from '../../changes/host/in-use.js';
import { CREATED_IN_REMOVED } from '../../changes/host/rule.js';
import { type Change, hasBefore, originOf, type WithBefore } from '../../changes/model.js';
import { statEach, walk } from '../../fs/batch.js';
import { isDirectory, sameAttributes, sameMtime, sameShape, type Stat } from '../../fs/stat.js';
import { movesCtimeOf, type Plan } from '../plan/model.js';

interface InSlot {
  change: WithBefore;
  slot: string;
}

function displacedBy({ departures, arrivals }: Plan): InSlot[] {
  const displaced: InSlot[] = [];
  const add = (change: Change, slot: string | undefined): void => {
    if (slot !== undefined && hasBefore(change) && change.kind !== 'renamed')
      displaced.push({ change, slot });
  };
  for (const { change, slot } of departures) add(change, slot);
  for (const { change, slot, inPlace } of arrivals) if (!inPlace) add(change, slot);
  return displaced;
}

class Verifier {
  readonly conflicts: Problem[] = [];
  /** The regular files among the displaced. */
  readonly #files: HostFile[] = [];

  constructor(private readonly plan: Plan) {}

  async run(): Promise<void> {
    const displaced = displacedBy(this.plan);
    await statEach(
      displaced.filter(({ change }) => !isDirectory(change.before)),
      ({ slot }) => slot,
      ({ change, slot }, now) => now && this.#compare(change, slot, now, false),
    );
    await this.#checkTrees(displaced.filter(({ change }) => isDirectory(change.before)));
    for (const [file, reason] of await findInUse(this.#files))
      this.conflicts.push({ path: file.path, reason });
  }

  async #checkTrees(trees: readonly InSlot[]): Promise<void> {
    if (trees.length === 0) return;
    const expected = new Map<string, WithBefore>();
    for (const change of this.plan.set.changes) {
      if (change.kind === 'deleted' || change.kind === 'replaced')
        expected.set(originOf(change), change);
    }
    const slots = trees.map(({ slot }) => slot);
    await walk(slots, {}, ({ path: location, top, depth, stat }) => {
      const tree = trees[top];
      if (!tree) return;
      const path = rebase(location, tree.slot, originOf(tree.change));
      const change = expected.get(path);
      if (change) this.#compare(change, location, stat, depth > 0);
      else if (expected.has(parentOf(path)))
        this.conflicts.push({ path, reason: CREATED_IN_REMOVED });
    });
  }

  /** A rename moves the ctime of what it renames, and of nothing below that. */
  #compare(change: WithBefore, location: string, now: Stat, keptCtime: boolean): void {
    const { before } = change;
    const path = originOf(change);
    if (now.type === 'file') this.#files.push({ path, location });
    const wasOpened = this.plan.toOpen.has(path);
    let isSame = sameShape(before, now) && (wasOpened || sameAttributes(before, now));
    if (!isDirectory(now)) {
      const isCtimeSame = before.ctime === now.ctime && before.ctimeNs === now.ctimeNs;
      isSame &&= sameMtime(before, now);
      isSame &&= isCtimeSame || !keptCtime || movesCtimeOf(this.plan, change);
    }
    if (!isSame) this.conflicts.push({ path, reason: 'changed on the host' });
  }
}

/** Call when the moves are done. Gives what is not as the check for conflicts found it. */
export async function verifyDisplaced(plan: Plan): Promise<Problem[]> {
  const verifier = new Verifier(plan);
  await verifier.run();
  return verifier.conflicts;
}
