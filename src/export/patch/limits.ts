// What `git apply` cannot do. It knows files, symlinks and the x bit, below one directory.
import { readdirSync } from 'node:fs';
import { attempt, type Problem } from '../../base/errors.js';
import { comparePaths, isBelow, isWithin, nearestKey, parentOf } from '../../base/paths.js';
import { hasContent } from '../../changes/diff/content.js';
import { relativeName } from '../../changes/diff/names.js';
import { hasUsualMode, octalMode, xattrNames } from '../../changes/diff/notes.js';
import type { Pair } from '../../changes/diff/pairs.js';
import { statAll } from '../../fs/batch.js';
import { isDirectory, isHardLinked, sameMtime, sameXattrs, type Stat } from '../../fs/stat.js';
import { gid, uid } from '../../platform/user.js';
import { raw } from '../../text/bytes.js';
import { altersOtherNames, directoriesAbove } from '../export.js';

// Also in the spellings that Windows takes for the same name, which git refuses everywhere.
const GIT_DIRECTORY = /(^|[/\\])(\.git|git~1)[. ]*($|[/\\:])/i;
const GIT_MODULES = /(^|[/\\])(\.gitmodules|gitmod~[1-4])[. ]*($|[/\\:])/i;

const isSpecial = (stat: Stat | undefined): boolean =>
  stat !== undefined && !hasContent(stat) && !isDirectory(stat);

function refusal({ change, old, next }: Pair, root: string): string | undefined {
  if (!isWithin(change.path, root)) return 'outside the project';
  const name = relativeName(change.path, root);
  const isLink = old?.stat.type === 'symlink' || next?.stat.type === 'symlink';
  if (GIT_DIRECTORY.test(name) || (isLink && GIT_MODULES.test(name))) return "git's own files";
  return isSpecial(old?.stat) ? `a change to a ${old?.stat.type}` : undefined;
}

function lostAttributes({ change, old, next }: Pair): string[] {
  if (!next || isSpecial(next.stat)) return next ? [`a ${next.stat.type}`] : [];
  const after = next.stat;
  const before = old?.stat.type === after.type ? old.stat : undefined;
  // Git leaves a directory as it is, and makes all else anew.
  const kept = isDirectory(after) ? before : undefined;
  const isModeTold = kept
    ? kept.mode === after.mode
    : hasUsualMode(after) &&
      (!before || [0, 0o111].includes(before.mode ^ after.mode)) &&
      !(isDirectory(after) && !(after.mode & 0o100));
  return [
    !isModeTold && `mode ${octalMode(after)}`,
    (after.uid !== (kept?.uid ?? uid) || after.gid !== (kept?.gid ?? gid)) &&
      `owner ${after.uid}:${after.gid}`,
    (kept
      ? !sameXattrs(kept, after)
      : xattrNames(after).length > 0 || (before && !sameXattrs(before, after))) &&
      'extended attributes',
    change.kind === 'metadata' && !sameMtime(change.before, after) && 'a time',
    (isHardLinked(after) || altersOtherNames(change) || change.linkTo !== undefined) &&
      'a hard link',
  ].filter((loss) => typeof loss === 'string');
}

/** Git removes each directory that its deletions leave empty, and makes it anew if something comes into it. */
async function emptied(
  pairs: readonly Pair[],
  filled: ReadonlySet<string>,
  root: string,
): Promise<Problem[]> {
  const gone = new Set(
    pairs
      .filter(({ old, next }) => old && old.stat.type !== next?.stat.type)
      .map(({ change }) => change.path),
  );
  const losses = new Map<string, number>();
  for (const path of gone) losses.set(parentOf(path), (losses.get(parentOf(path)) ?? 0) + 1);
  const empty = [...losses].filter(
    ([path, count]) =>
      !gone.has(path) &&
      isBelow(path, root) &&
      attempt(() => readdirSync(raw(path)).length) === count,
  );
  return [...(await statAll(empty.map(([path]) => path)))].flatMap(([path, stat]) => {
    if (!filled.has(path))
      return [{ path, reason: 'a directory that is left empty, which git removes' }];
    return hasUsualMode(stat) ? [] : [{ path, reason: `mode ${octalMode(stat)}` }];
  });
}

/** Leaves out what git would refuse the whole patch for. A directory is named once, for all that is in it. */
function withoutRefused(
  pairs: readonly Pair[],
  root: string,
): { possible: Pair[]; omissions: Problem[] } {
  const refused = new Map<string, string>();
  const possible = pairs.filter((pair) => {
    const reason = refusal(pair, root);
    const above = nearestKey(pair.change.path, refused);
    // A change to a directory above the project says nothing about the project.
    if (above !== undefined && !isBelow(root, above)) return false;
    if (reason !== undefined) refused.set(pair.change.path, reason);
    return reason === undefined;
  });
  return { possible, omissions: [...refused].map(([path, reason]) => ({ path, reason })) };
}

/** Sorts the changes into those that the patch holds, and what is lost of them and of the rest. */
export async function sortOut(
  pairs: readonly Pair[],
  root: string,
): Promise<{ carried: Pair[]; omissions: Problem[] }> {
  const { possible, omissions } = withoutRefused(pairs, root);
  const cleared = directoriesAbove(
    possible.filter(({ old }) => hasContent(old?.stat)).map(({ change }) => change.path),
  );
  const staying = possible.filter(
    ({ change, old, next }) =>
      isDirectory(old?.stat) &&
      !isDirectory(next?.stat) &&
      !cleared.has(change.path) &&
      !hasContent(next?.stat),
  );
  const blocked = directoriesAbove(
    [...omissions, ...staying.map(({ change }) => change)].map(({ path }) => path),
  );
  const isBlocked = ({ change, old, next }: Pair): boolean =>
    isDirectory(old?.stat) && hasContent(next?.stat) && blocked.has(change.path);
  const carried = possible.map((pair) => (isBlocked(pair) ? { ...pair, next: undefined } : pair));
  const filled = directoriesAbove(
    carried.filter(({ next }) => hasContent(next?.stat)).map(({ change }) => change.path),
  );

  for (const { change } of staying)
    omissions.push({ path: change.path, reason: 'deleting an empty directory' });
  for (const pair of possible) {
    const {
      change: { path },
      old,
      next,
    } = pair;
    const isEmpty = isDirectory(next?.stat) && !isDirectory(old?.stat) && !filled.has(path);
    const losses = isBlocked(pair)
      ? ['a file in place of a directory that git cannot remove']
      : isEmpty
        ? ['an empty directory']
        : lostAttributes(pair);
    if (losses.length > 0) omissions.push({ path, reason: losses.join(', ') });
  }
  return {
    carried,
    omissions: omissions
      .concat(await emptied(carried, filled, root))
      .sort((a, b) => comparePaths(a.path, b.path)),
  };
}
