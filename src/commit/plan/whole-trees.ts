// A new directory can be committed by one rename, however much is in it.
import { parentOf } from '../../base/paths.js';
import { bringsVersion, type Change, createsDirectory } from '../../changes/model.js';
import { isDirectory } from '../../fs/stat.js';

/** Whether the change's source is an entry of that source directory. */
export const liesIn = ({ source = '' }: Change, directory: string | undefined): boolean =>
  directory !== undefined &&
  source.startsWith(directory) &&
  parentOf(`/${source}`).length === directory.length + 1;

/** The new directories whose source holds just what the commit wants there, by path, with that source. */
export function findWholeTrees(
  changes: readonly Change[],
  isMovable: (change: Change) => boolean,
): Map<string, string> {
  const sources = new Map(
    changes.filter(createsDirectory).map((change) => [change.path, change.source]),
  );
  const counts = new Map<string, number>();
  const whole = new Map<string, string>();
  for (let index = changes.length - 1; index >= 0 && sources.size > 0; index--) {
    const change = changes[index] as Change;
    if (!bringsVersion(change)) continue;
    const count = counts.get(change.path) ?? 0;
    const isWhole =
      isMovable(change) &&
      (!isDirectory(change.after) || count === (change.entries ?? Math.max(count, 0)));
    if (isWhole && isDirectory(change.after)) whole.set(change.path, change.source as string);
    const parent = parentOf(change.path);
    if (sources.has(parent) && liesIn(change, sources.get(parent)))
      counts.set(parent, isWhole ? (counts.get(parent) ?? 0) + 1 : -Infinity);
  }
  return whole;
}
