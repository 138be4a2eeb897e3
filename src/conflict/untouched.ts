// The part of the rule in rule.ts that needs no reading, and so no digests: every run loads this.
import {
  isDirectory,
  sameAttributes,
  sameMtime,
  sameShape,
  sameStamp,
  type Stat,
} from '../base/fs/stat.js';
import type { ChangeKind } from '../tree/model.js';

/** Nobody can set a ctime, so an equal stamp means untouched. */
export function isUntouched(seen: Stat, now: Stat, kind: ChangeKind): boolean {
  if (!isDirectory(seen))
    return sameStamp(seen, now) && sameShape(seen, now) && sameMtime(seen, now);
  // What is in a directory is judged on its own, and removing an equal one loses nothing.
  const mustBeSameInode = kind === 'renamed' || kind === 'metadata';
  return (
    isDirectory(now) && sameAttributes(seen, now) && (!mustBeSameInode || seen.ino === now.ino)
  );
}
