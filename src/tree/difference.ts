// How two versions of one path differ.
import { isDirectory, sameAttributes, sameMtime, sameShape, type Stat } from '../base/fs/stat.js';

/** Undefined if they do not differ. A directory's mtime is judged elsewhere. */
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

/** Whether only their bytes can tell if two versions have the same content. */
export const needsReading = (before: Stat, after: Stat): boolean =>
  after.type === 'file' && after.size > 0 && sameShape(before, after);
