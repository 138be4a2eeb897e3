// Says which changes may not have the SELinux labels that a real run would have given them.
import { parentOf } from '../../base/paths.js';
import { type Change, hasAfter } from '../../tree/model.js';
import { statAll } from '../../base/fs/batch.js';
import { canHoldLabels, isSelinuxOn, labelTypeOf } from '../../base/fs/selinux.js';
import { isDirectory, type Stat } from '../../base/fs/stat.js';
import { View } from '../../base/stream.js';
import { quotePath } from '../../base/text/quote.js';
import { listed } from '../../base/text/units.js';

const SHOWN_PATHS = 3;
const REMEDY = 'check with "ls -Z" after the commit, and repair with restorecon or chcon';

/** A program writes the label for the files that it is about to make to this file. */
export const isLabelRequest = (path: string): boolean =>
  /^\/proc\/\d+(\/task\/\d+)?\/attr\/fscreate$/.test(path);

/** For either backend. `directory` is where the sandbox keeps the new versions. */
export function storeLabelWarnings(directory: string, changes: Iterable<Change>): string[] {
  if (!isSelinuxOn() || !View.of(changes).find(hasAfter) || canHoldLabels(directory)) return [];
  return [
    `the sandbox is on a filesystem that holds no SELinux labels, so new versions get wrong ones: ` +
      `set WHATIF_HOME to a local directory, or ${REMEDY}`,
  ];
}

/**
 * The paths whose label's type is neither their old one nor, if they are new, their directory's.
 */
export function relabelledPaths(
  changes: Iterable<Change>,
  hostDirectories: ReadonlyMap<string, Stat>,
): string[] {
  const present = View.of(changes).filter(hasAfter);
  const directories = present.filter(({ after }) => isDirectory(after));
  const newStats = new Map(directories.map(({ path, after }) => [path, after] as const));
  const isRelabelled = ({ path, before, after }: Change): boolean => {
    const parent = parentOf(path);
    const expected = before ?? newStats.get(parent) ?? hostDirectories.get(parent);
    return labelTypeOf(after) !== labelTypeOf(expected);
  };
  return [...present.filter(isRelabelled).map(({ path }) => path)];
}

/**
 * In a clone, restorecon goes by the copy's path, which the policy labels differently. And the
 * fence refuses a program that asks for a label in advance, as `sed -i` does to keep the old one.
 */
export async function cloneLabelWarnings(changes: Iterable<Change>): Promise<string[]> {
  if (!isSelinuxOn()) return [];
  const parents = new Set(
    View.of(changes)
      .filter(hasAfter)
      .map(({ path }) => parentOf(path)),
  );
  const paths = relabelledPaths(changes, await statAll(parents));
  if (paths.length === 0) return [];
  const list = listed(paths, SHOWN_PATHS, quotePath);
  return [`the SELinux label of ${list} may not be what a real run gives: ${REMEDY}`];
}

export const LABEL_REQUEST_NOTE = `a command in a clone cannot choose SELinux labels for new files, so they have their directory's: ${REMEDY}`;
