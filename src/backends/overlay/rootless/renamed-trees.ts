// A tree that was copied only to be renamed (bulk.ts) is mostly left alone afterwards. While the
// stamps prove that of both the copy and the original, the scan takes it for a renamed directory,
// and need not read, pair and compare its files to find the same.
import { statfsSync } from 'node:fs';
import { askEach, statAll } from '../../../base/fs/batch.js';
import { hasCoarseTimes, KERNEL_TICK_MS } from '../../../base/fs/clock.js';
import { isClosed, isDirectory } from '../../../base/fs/stat.js';
import { parentOf, rebase } from '../../../base/paths.js';
import { sleep } from '../../../base/progress.js';
import { raw } from '../../../base/text/bytes.js';
import { addStamps } from '../../../tree/stamps.js';
import type { Placement } from '../../../tree/write.js';
import { type LayerTarget, placeInLayer } from '../layers.js';
import { isWhiteout } from '../read-layers.js';

/** There, a write through a mapping may move no ctime. */
const TMPFS_MAGIC = 0x01021994;

export interface RenamedTree {
  from: string;
  to: string;
  /** The sum of the stamps in each of its directories, by the original's path. */
  originalSums: Map<string, number>;
  /** Those of the copy, in the same order. */
  copySums: unknown[];
}

async function sumsAt(directories: readonly string[]): Promise<unknown[]> {
  const sums: unknown[] = [];
  await askEach(
    directories,
    (directory) => ['stamps', directory],
    (_, sum) => sums.push(sum),
  );
  return sums;
}

/** Call before the command can see the copy. Undefined if stamps would prove too little. */
export async function rememberTree(
  placements: readonly Placement[],
  to: string,
): Promise<RenamedTree | undefined> {
  const directories = placements.filter(({ stat }) => isDirectory(stat));
  const [top] = directories;
  // The scan must find the closed ones, to open them.
  if (!top || directories.some(({ stat }) => isClosed(stat))) return undefined;
  const copy = (await statAll([top.to])).get(top.to);
  if (!copy || hasCoarseTimes(copy) || statfsSync(raw(top.to)).type === TMPFS_MAGIC)
    return undefined;

  // After the wait, any change gets a later ctime than the copies have.
  const asked = Promise.all([
    sumsAt(directories.map((each) => each.to)),
    sleep(2 * KERNEL_TICK_MS),
  ]);
  const entries = new Map(directories.map(({ path }) => [path, [] as Placement['stat'][]]));
  for (const { path, stat } of placements) entries.get(parentOf(path))?.push(stat);
  const originalSums = new Map(Array.from(entries, ([path, all]) => [path, addStamps(0, all)]));
  const [copySums] = await asked;
  return { from: top.path, to, originalSums, copySums };
}

async function isUntouched(tree: RenamedTree, target: LayerTarget): Promise<boolean> {
  const { from, to, originalSums, copySums } = tree;
  const [left, place] = [placeInLayer(target, from), placeInLayer(target, to)];
  const stats = await statAll([left, to]);
  const mark = stats.get(left);
  if (!mark || !isWhiteout(mark) || stats.has(to)) return false;
  const originals = [...originalSums.keys()];
  const copies = originals.map((path) => rebase(path, from, place));
  const found = await Promise.all([sumsAt(originals), sumsAt(copies)]);
  const expected = [...originalSums.values(), ...copySums];
  return found.flat().every((sum, index) => sum === expected[index]);
}

/** Call when the command has ended. Gives the `redirects` of a manifest. */
export async function findRedirects(
  trees: readonly RenamedTree[],
  target: LayerTarget,
): Promise<[place: string, from: string][]> {
  const redirects: [string, string][] = [];
  for (const tree of trees)
    if (await isUntouched(tree, target)) redirects.push([placeInLayer(target, tree.to), tree.from]);
  return redirects;
}
