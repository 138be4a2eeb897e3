// Finds the new directories that can be committed by one rename, however much is in them.
import { sep } from 'node:path';
import { parentOf } from '../../base/paths.js';
import { isDirectory } from '../../base/fs/stat.js';
import { forEachYielding } from '../../base/progress.js';
import { bringsVersion, type Change, createsDirectory, type NewVersion } from '../../tree/model.js';
import { type Changes, indexOf } from '../../tree/stream.js';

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
export async function findWholeTrees(
  changes: Changes,
  isMovable: (change: NewVersion) => boolean,
): Promise<Map<string, string>> {
  const directories = new Map<string, NewDirectory>();
  const created = indexOf(changes).filter(bringsVersion).filter(createsDirectory);
  for (const { path, source } of created) {
    directories.set(path, { source, movable: 0, isSpoilt: false });
  }
  const whole = new Map<string, string>();
  if (directories.size === 0) return whole;

  const count = (change: NewVersion, isWhole: boolean): void => {
    const parent = directories.get(parentOf(change.path));
    if (!parent || !liesIn(change, parent.source)) return;
    if (isWhole) parent.movable += 1;
    else parent.isSpoilt = true;
  };
  await forEachYielding(changes, (change) => {
    if (bringsVersion(change) && !isDirectory(change.after)) count(change, isMovable(change));
  });
  // Backwards, so that each directory comes after all that are in it.
  for (const change of created.reverse()) {
    const { source, movable, isSpoilt } = directories.get(change.path) as NewDirectory;
    const isWhole = isMovable(change) && !isSpoilt && movable === (change.entries ?? movable);
    if (isWhole && source !== undefined) whole.set(change.path, source);
    count(change, isWhole);
  }
  return whole;
}
