// Finds out, for the scan, which files of the layers are copies of the host's and which are new.
import { lstatSync } from 'node:fs';
import { statAll } from '../../base/fs/batch.js';
import { ctimeMs, inodeOf, isHardLinked, type Stat } from '../../base/fs/stat.js';
import { attempt } from '../../base/errors.js';
import { childOf, nearestKey } from '../../base/paths.js';
import { raw } from '../../base/text/bytes.js';
import { type Change, losesVersion, originOf } from '../../tree/model.js';
import type { Comparison } from '../scan/compare.js';
import type { OverlayManifest } from './manifest.js';

/** Gives a function from a file in a layer to the host file that whatif knows it to be. */
export async function knownOriginals({
  originals,
}: OverlayManifest): Promise<(stat: Stat, file: string) => Stat | undefined> {
  const copies = new Map(originals?.copies.map((copy) => [copy.ino, copy]));
  if (copies.size === 0) return () => undefined;
  const host = await statAll(new Set([...copies.values()].map((copy) => copy.host)));
  return ({ ino }, file) => {
    const copy = copies.get(String(ino));
    if (!copy) return undefined;
    const born = attempt(() => lstatSync(raw(file), { bigint: true }).birthtimeMs) ?? 0;
    return born <= copy.at ? host.get(copy.host) : undefined;
  };
}

/**
 * A guess, for want of reports. A copy-up keeps the host's access time, which is then older than the
 * inode, and `touch` makes that the mtime. A new file has its own.
 */
function looksNew(file: string, sameContent: boolean): boolean {
  const stats = attempt(() => lstatSync(raw(file)));
  if (!stats?.isFile() || stats.birthtimeMs === 0) return false;
  return stats.atimeMs >= stats.birthtimeMs && !(sameContent && stats.atimeMs === stats.mtimeMs);
}

/** `indexed` has the roots of the layers with an index. */
export function hostFileTest(
  { originals, layers }: OverlayManifest,
  { directory, since }: Pick<Comparison, 'directory' | 'since'>,
  indexed: ReadonlySet<string>,
): Required<Comparison>['isHostFile'] {
  const vacated = new Set(originals?.vacated);
  const roots = new Set(layers.map(({ path }) => path));
  return ({ node, origin, source, isOpaque }, host, sameContent) => {
    const isMarked = node.marks !== undefined;
    if (!isHardLinked(host)) return isMarked;
    // Its copy-up would be in the index, unless the file had only one name by then.
    if (indexed.has(nearestKey(origin, roots) ?? '/')) return isMarked && ctimeMs(host) >= since;
    if (isOpaque || nearestKey(origin, vacated) !== undefined) return false;
    return (
      isMarked || originals?.sees === 'all' || !looksNew(childOf(directory, source), sameContent)
    );
  };
}

/** Of the files whose changed copy has been removed, those that keep a name on the host. */
export async function findLostWrites(
  { originals }: OverlayManifest,
  index: readonly Change[],
): Promise<string[]> {
  if (!originals?.lost.length) return [];
  const gone = new Map<string, number>();
  for (const { before } of index.filter(losesVersion))
    gone.set(inodeOf(before), (gone.get(inodeOf(before)) ?? 0) + 1);
  const files = await statAll(originals.lost);
  return [...files]
    .filter(([, stat]) => stat.links > (gone.get(inodeOf(stat)) ?? Infinity))
    .map(([path]) => path);
}

/** With neither an index nor reports, a moved name of a file cannot be told from a copy. */
export function findUnseenMoves(
  { originals, layers }: OverlayManifest,
  index: readonly Change[],
  indexed: ReadonlySet<string>,
): string[] {
  if (originals && originals.sees !== 'nothing') return [];
  const roots = new Set(layers.map(({ path }) => path));
  const moved = new Set(index.map(({ linkTo, movedFrom }) => (linkTo ? undefined : movedFrom)));
  return index
    .filter(({ before }) => isHardLinked(before))
    .map(originOf)
    .filter((path) => moved.has(path) && !indexed.has(nearestKey(path, roots) ?? '/'));
}
