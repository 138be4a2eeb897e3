// The undo record: a change set that leads back, whose sources are the old versions.
import { childOf, nameOf, parentOf, rebase } from '../base/paths.js';
import type { ProgressMonitor } from '../base/progress.js';
import { copier } from '../changes/copies.js';
import { findNames } from '../changes/links.js';
import { type Change, type DirectoryTime, originOf } from '../changes/model.js';
import {
  askEach,
  askInBatches,
  perform,
  performEach,
  walk,
  type WalkedEntry,
} from '../fs/batch.js';
import type { Flush } from '../fs/flush.js';
import { type Question, setMtime } from '../fs/operations.js';
import { diskSize, inodeOf, isDirectory, isHardLinked, type Stat, timeOf } from '../fs/stat.js';
import { writeChanges } from '../store/change-file.js';
import type { Plan } from './plan/plan.js';

const losesVersion = ({ kind }: Change): boolean =>
  kind === 'deleted' || kind === 'modified' || kind === 'replaced';

export const oldBytes = (changes: readonly Change[]): number =>
  changes.reduce((sum, change) => sum + (losesVersion(change) ? diskSize(change.before) : 0), 0);

/**
 * Copies old versions from other filesystems into the store. A copy is no longer linked to the names that its
 * file still has on the host, so one of those is given for each such inode.
 */
async function copyHome(
  plan: Plan,
  flush: Flush,
  monitor: ProgressMonitor,
): Promise<Map<string, string>> {
  const holdings = [...plan.holdings.values()];
  const found: WalkedEntry[] = [];
  await walk(holdings, {}, (entry) => entry.depth > 0 && found.push(entry));
  const home = ({ path, top }: WalkedEntry): string =>
    rebase(path, holdings[top] as string, plan.old);
  const copy = copier();
  await performEach(found, (entry) => [copy(entry.path, home(entry), entry.stat)], {
    ...monitor,
    activity: 'Keeping old versions',
  });
  await perform(
    found.filter(({ stat }) => isDirectory(stat)).map((entry) => setMtime(home(entry), entry.stat)),
  );
  flush.add(
    found.map((entry) => (entry.stat.type === 'file' ? home(entry) : parentOf(home(entry)))),
  );

  const inside = new Map<string, number>();
  const linked = found.map(({ stat }) => stat).filter(isHardLinked);
  for (const stat of linked) inside.set(inodeOf(stat), (inside.get(inodeOf(stat)) ?? 0) + 1);
  const surviving = linked
    .filter((stat) => stat.links > (inside.get(inodeOf(stat)) ?? 0))
    .map((stat) => ({ ...stat, links: 1 }));
  const names = surviving.length > 0 ? await findNames(surviving, holdings, holdings) : [];
  return new Map(
    [...names].flatMap(([inode, paths]) =>
      [...paths.keys()].slice(0, 1).map((path) => [inode, path]),
    ),
  );
}

/** Gives each change's old version its place in the record. Call it for the changes in order. */
function oldSources(plan: Plan): (change: Change) => string | undefined {
  const departed = new Map(plan.departures.map(({ change, slot }) => [change, slot]));
  // Arrivals are in the order of the changes.
  const swaps = plan.arrivals.filter(({ slot }) => slot !== undefined);
  let next = 0;
  const trees = new Map<string, string>();
  return (change) => {
    const origin = originOf(change);
    const slot = swaps[next]?.change === change ? swaps[next++]?.slot : departed.get(change);
    const tree = trees.get(parentOf(origin));
    // A directory that had to be emptied where it stood is made again from its stat.
    if (slot === undefined && tree === undefined) return undefined;
    const source =
      slot === undefined
        ? childOf(tree as string, nameOf(origin))
        : childOf(childOf(nameOf(plan.old), nameOf(parentOf(slot))), nameOf(slot));
    if (isDirectory(change.before)) trees.set(origin, source);
    return source;
  };
}

/** Call when the steps are done. `touched` are the host directories that they changed entries in. */
export async function writeInverse(
  path: string,
  plan: Plan,
  touched: ReadonlyMap<string, Stat>,
  flush: Flush,
  monitor: ProgressMonitor,
): Promise<void> {
  const { site, set } = plan;
  const survivors = await copyHome(plan, flush.add([path]), monitor);
  const times: DirectoryTime[] = [];
  await askEach(
    [...touched],
    ([origin]) => ['stat', site.finalPath(origin)],
    ([origin, stat], now) => {
      if (typeof now === 'object')
        times.push({ path: origin, expect: timeOf(now as Stat), set: timeOf(stat) });
    },
  );

  const sourceFor = oldSources(plan);
  const rewritten = new Set(
    plan.arrivals.filter((arrival) => arrival.inPlace).map((arrival) => arrival.change),
  );
  const invert = (change: Change, placed: Stat | undefined): Change => {
    const { kind, before } = change;
    const path = before ? originOf(change) : site.hostPath(change.path);
    const inverse = {
      path,
      kind: kind === 'added' ? 'deleted' : kind === 'deleted' ? 'added' : kind,
      before: placed ?? change.after,
      after: before,
      source: losesVersion(change) ? sourceFor(change) : undefined,
    } as Change;
    if (change.after && path !== change.path) inverse.origin = change.path;
    if (rewritten.has(change)) inverse.inPlace = true;
    else if (survivors.size > 0 && losesVersion(change))
      inverse.linkTo = survivors.get(inodeOf(before as Stat));
    return inverse;
  };

  async function* inverted(): AsyncGenerator<Change[]> {
    const changes = set.changes.concat(plan.cargo);
    let done = 0;
    // Moving a directory leaves what is in it as it was.
    const question = (change: Change, index: number): Question | undefined =>
      plan.isFresh && index >= set.changes.length
        ? undefined
        : change.after && ['stat', change.path];
    for await (const [batch, answers] of askInBatches(changes, question)) {
      monitor.progress?.('Recording', done, changes.length);
      done += batch.length;
      // What lies in a directory that the commit has closed cannot be looked at. Its stat is then the sandbox's.
      yield batch.map((change, index) =>
        invert(change, typeof answers[index] === 'object' ? (answers[index] as Stat) : undefined),
      );
    }
  }
  await writeChanges(path, inverted(), times);
}
