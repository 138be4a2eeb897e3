// Finds the new directories that can be committed by one rename, however much is in them.
import { sep } from 'node:path';
import { parentOf } from '../../base/paths.js';
import { bringsVersion, type Change, createsDirectory, type NewVersion } from '../../tree/model.js';
import { isDirectory } from '../../base/fs/stat.js';

/** Whether the change's source is an entry of that source directory. */
export function liesIn({ source }: Change, directory: string | undefined): boolean {
  if (source === undefined || directory === undefined) return false;
  const isBelowIt = source.startsWith(directory) && source[directory.length] === sep;
  return isBelowIt && !source.includes(sep, directory.length + 1);
}

interface NewDirectory {
  source: string | undefined;
  /** How many entries of its source are changes that can be moved along. */
  movable: number;
  /** Some entry of its source cannot. */
  isSpoilt: boolean;
}

/**
 * The new directories whose source holds just what the commit wants there, by path, with that
 * source.
 */
export function findWholeTrees(
  changes: readonly Change[],
  isMovable: (change: NewVersion) => boolean,
): Map<string, string> {
  const directories = new Map<string, NewDirectory>();
  for (const { path, source } of changes.filter(createsDirectory)) {
    directories.set(path, { source, movable: 0, isSpoilt: false });
  }
  const whole = new Map<string, string>();
  if (directories.size === 0) return whole;

  // Backwards, so that each directory comes after all that is in it.
  for (const change of changes.toReversed()) {
    if (!bringsVersion(change)) continue;
    let isWhole = isMovable(change);
    const own = isDirectory(change.after) ? directories.get(change.path) : undefined;
    if (own) {
      isWhole &&= !own.isSpoilt && own.movable === (change.entries ?? own.movable);
      if (isWhole && own.source !== undefined) whole.set(change.path, own.source);
    }
    const parent = directories.get(parentOf(change.path));
    if (!parent || !liesIn(change, parent.source)) continue;
    if (isWhole) parent.movable += 1;
    else parent.isSpoilt = true;
  }
  return whole;
}
