// How two versions of one path differ.
import { isDirectory, sameAttributes, sameMtime, sameShape, type Stat } from '../fs/stat.js';

/** How two versions of a path differ, or undefined if they do not. A directory's mtime is judged elsewhere. */
export function kindOfDifference(
  before: Stat,
  after: Stat,
  sameContent: boolean,
): 'replaced' | 'modified' | 'metadata' | undefined {
  if (before.type !== after.type) return 'replaced';
  if (!sameContent) return 'modified';
  return sameAttributes(before, after) && (isDirectory(after) || sameMtime(before, after))
    ? undefined
    : 'metadata';
}

export const needsReading = (before: Stat, after: Stat): boolean =>
  after.type === 'file' && after.size > 0 && sameShape(before, after);
