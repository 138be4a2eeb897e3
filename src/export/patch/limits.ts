// What `git apply` cannot do. It knows files, symlinks and the x bit, below one directory.
import { readdirSync } from 'node:fs';
import { hasContent } from '../../changes/diff/content.js';
import { relativeName } from '../../changes/diff/names.js';
import { hasUsualMode, octalMode, xattrNames } from '../../changes/diff/notes.js';
import type { Pair } from '../../changes/diff/pairs.js';
import { raw } from '../../system/bytes.js';
import { attempt, type Problem } from '../../system/errors.js';
import {
  type Facts,
  isDirectory,
  isHardLinked,
  sameMtime,
  sameXattrs,
} from '../../system/facts.js';
import { statAll } from '../../system/files.js';
import { comparePaths, isBelow, isWithin, nearestKey, parentOf } from '../../system/paths.js';
import { gid, uid } from '../../system/user.js';
import { altersOtherNames, directoriesAbove } from '../export.js';

// Also in the spellings that Windows takes for the same name, which git refuses everywhere.
const GIT_DIRECTORY = /(^|[/\\])(\.git|git~1)[. ]*($|[/\\:])/i;
const GIT_MODULES = /(^|[/\\])(\.gitmodules|gitmod~[1-4])[. ]*($|[/\\:])/i;

const isSpecial = (facts: Facts | undefined): boolean =>
  facts !== undefined && !hasContent(facts) && !isDirectory(facts);

function refusal({ change, old, next }: Pair, root: string): string | undefined {
  if (!isWithin(change.path, root)) return 'outside the project';
  const name = relativeName(change.path, root);
  const isLink = old?.facts.type === 'symlink' || next?.facts.type === 'symlink';
  if (GIT_DIRECTORY.test(name) || (isLink && GIT_MODULES.test(name))) return "git's own files";
  return isSpecial(old?.facts) ? `a change to a ${old?.facts.type}` : undefined;
}

function lostAttributes({ change, old, next }: Pair): string[] {
  if (!next || isSpecial(next.facts)) return next ? [`a ${next.facts.type}`] : [];
  const after = next.facts;
  const before = old?.facts.type === after.type ? old.facts : undefined;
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
    change.kind === 'metadata' && !sameMtime(change.before as Facts, after) && 'a time',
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
      .filter(({ old, next }) => old && old.facts.type !== next?.facts.type)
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
  return [...(await statAll(empty.map(([path]) => path)))].flatMap(([path, facts]) => {
    if (!filled.has(path))
      return [{ path, reason: 'a directory that is left empty, which git removes' }];
    return hasUsualMode(facts) ? [] : [{ path, reason: `mode ${octalMode(facts)}` }];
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
    possible.filter(({ old }) => hasContent(old?.facts)).map(({ change }) => change.path),
  );
  const staying = possible.filter(
    ({ change, old, next }) =>
      isDirectory(old?.facts) &&
      !isDirectory(next?.facts) &&
      !cleared.has(change.path) &&
      !hasContent(next?.facts),
  );
  const blocked = directoriesAbove(
    [...omissions, ...staying.map(({ change }) => change)].map(({ path }) => path),
  );
  const isBlocked = ({ change, old, next }: Pair): boolean =>
    isDirectory(old?.facts) && hasContent(next?.facts) && blocked.has(change.path);
  const carried = possible.map((pair) => (isBlocked(pair) ? { ...pair, next: undefined } : pair));
  const filled = directoriesAbove(
    carried.filter(({ next }) => hasContent(next?.facts)).map(({ change }) => change.path),
  );

  for (const { change } of staying)
    omissions.push({ path: change.path, reason: 'deleting an empty directory' });
  for (const pair of possible) {
    const {
      change: { path },
      old,
      next,
    } = pair;
    const isEmpty = isDirectory(next?.facts) && !isDirectory(old?.facts) && !filled.has(path);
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
