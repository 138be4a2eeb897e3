// The flags of chattr in a scan. A copy-up loses the no-dump flag, and a stat tells only a few.
import { askEach } from '../../base/fs/batch.js';
import { FLAGS, hasFlag, isDirectory, type Stat } from '../../base/fs/stat.js';
import { isLinux } from '../../base/platform/index.js';
import { type Change, originOf, sourceOf } from '../../tree/model.js';
import type { Comparison } from './comparison.js';
import type { LayerNode } from './layer.js';

/** Bounds what the check adds to a scan. */
const MOST_ASKED = 1000;

function addFlags(node: LayerNode, flags: number): void {
  if (node.stat && flags) node.stat = { ...node.stat, flags: (node.stat.flags ?? 0) | flags };
}

/** Gives a node the flags that the command's version would have had on the host. */
export function keepHostFlags(
  node: LayerNode,
  path: string,
  host: Stat,
  { unflagged }: Comparison,
): void {
  if (!host.flags || node.stat?.type !== host.type) return;
  // No command can change these two.
  addFlags(node, host.flags & (FLAGS.a | FLAGS.i));
  const isCopyUp = node.copiedAt !== undefined;
  if (!isCopyUp || !hasFlag(host, 'd') || hasFlag(node.stat, 'd') || unflagged?.has(path)) return;
  addFlags(node, FLAGS.d);
  node.hasLostNoDump = true;
}

/** What is made in a directory gets that directory's no-dump flag. */
export function inheritFlags(node: LayerNode, directory: LayerNode): void {
  if (!directory.hasLostNoDump || node.copiedAt !== undefined) return;
  if (node.stat?.type !== 'file' && !isDirectory(node.stat)) return;
  addFlags(node, FLAGS.d);
  node.hasLostNoDump = true;
}

/** A file that the command moves is a copy-up too, at a path that the host does not have. */
export function keepFlagsOfMoved(
  index: readonly Change[],
  { unflagged }: Pick<Comparison, 'unflagged'>,
): void {
  const flagged = new Set(index.filter(({ before }) => hasFlag(before, 'd')).map(originOf));
  if (flagged.size === 0) return;
  for (const change of index) {
    const from = change.movedFrom ?? change.origin;
    if (from === undefined || !change.after || !flagged.has(from)) continue;
    if (unflagged?.has(from) || unflagged?.has(change.path)) continue;
    change.after = { ...change.after, flags: (change.after.flags ?? 0) | FLAGS.d };
  }
}

/** Of files that equal the host's in their stats and bytes, those that differ in another flag. */
export async function findReflagged(
  unchanged: readonly Change[],
  directory: string,
): Promise<Set<Change>> {
  const files = unchanged
    .filter(({ before }) => isLinux && before?.type === 'file' && before.links === 1)
    .slice(0, MOST_ASKED);
  const reflagged = new Set<Change>();
  await askEach(
    files,
    (change) => ['sameflags', originOf(change), sourceOf({ directory }, change)],
    (change, isSame) => isSame === false && reflagged.add(change),
  );
  return reflagged;
}
