// Tells a run that has done some work in a sandbox from one that has only looked.
import { isDirectory } from '../../base/fs/stat.js';
import { withSlashes } from '../../base/paths.js';
import { filtered, joinSorted } from '../../base/stream.js';
import { incidentalTest, isOwnRecord } from '../../explain/impact/bookkeeping.js';
import { type Change, compareChanges } from '../../tree/model.js';

/** `git status` rewrites the index. A directory's time moves with any file that comes and goes. */
const isTraceOfLook = ({ path, kind, before, after }: Change): boolean =>
  withSlashes(path).endsWith('/.git/index') ||
  isOwnRecord(path) ||
  (kind === 'metadata' && isDirectory(after) && before.mode === after.mode);

/** A later run gets a copy of each new version, with the same times. */
function keyOf({ path, kind, after }: Change): string {
  const content =
    after && !isDirectory(after) ? [after.size, after.mtime, after.mtimeNs, after.target] : [];
  return JSON.stringify([path, kind, after?.mode, ...content]);
}

/** Both are a sandbox's changes, before and after a run from `cwd`. */
export function hasWorked(before: Iterable<Change>, after: Iterable<Change>, cwd: string): boolean {
  const isIncidental = incidentalTest(cwd);
  const isWork = (change: Change): boolean => !isTraceOfLook(change) && !isIncidental(change);
  const pairs = joinSorted(filtered(before, isWork), filtered(after, isWork), compareChanges);
  for (const [old, next] of pairs) if (!old || !next || keyOf(old) !== keyOf(next)) return true;
  return false;
}
