// Finds what a patch cannot carry. `git apply` knows files, symlinks and the x bit, below one
// directory. It makes and removes directories only as their files come and go.
import { readdirSync } from 'node:fs';
import { attempt, type Problem } from '../../base/errors.js';
import { comparePaths, isBelow, isWithin, nearestKey, parentOf } from '../../base/paths.js';
import { EXECUTE_BITS, hasUsualMode, octalMode, xattrNames } from '../../tree/describe.js';
import { hasContent, readContent } from '../../explain/diff/content.js';
import { relativeName } from '../../explain/diff/names.js';
import type { Pair } from '../../explain/diff/pairs.js';
import { chunksOf, type View } from '../../base/stream.js';
import { SLICE, statAll } from '../../base/fs/batch.js';
import { isDirectory, isHardLinked, sameMtime, sameXattrs, type Stat } from '../../base/fs/stat.js';
import { gid, uid } from '../../base/platform/user.js';
import { encode, raw } from '../../base/text/bytes.js';
import { altersOtherNames, directoriesAbove } from '../export.js';
import { repositoryFinder } from '../../base/fs/project.js';
import { runGit } from '../../git/run.js';
import type { Version } from '../../tree/version.js';

// Where a repository wants CRLF, `git apply` writes that, whatever the patch has.

/** For each file, check-attr prints its name, an attribute and the value, for both attributes. */
const FIELDS_FOR_FILE = 6;

function hasBareNewline(version: Version): boolean {
  const content = readContent(version);
  return content.kind === 'text' && /(?<!\r)\n/.test(content.bytes.toString('latin1'));
}

/** The new versions that git would give other line ends. */
async function lostLineEnds(files: readonly Version[], root: string): Promise<Problem[]> {
  if (repositoryFinder()(root) === undefined) return [];
  const input = encode(files.map(({ path }) => `${relativeName(path, root)}\0`).join(''));
  // A git that is missing or refuses the repository applies no patch there either.
  const ask = (words: string[], options = {}): Promise<string> =>
    runGit(['-C', root, ...words], options).catch(() => '');
  const fields = (await ask(['check-attr', '-z', '--stdin', 'text', 'eol'], { input })).split('\0');
  const isAutomatic = (await ask(['config', '--type=bool', 'core.autocrlf'])).trim() === 'true';
  const getsCrlf = (index: number): boolean => {
    const text = fields[index * FIELDS_FOR_FILE + 2];
    const eol = fields[index * FIELDS_FOR_FILE + 5];
    return text !== 'unset' && (eol === 'crlf' || (isAutomatic && eol !== 'lf'));
  };
  return files
    .filter((version, index) => getsCrlf(index) && hasBareNewline(version))
    .map(({ path }) => ({ path, reason: 'line ends, which git makes CRLF' }));
}

// Also in the spellings that Windows takes for the same name, which git refuses everywhere.
const GIT_DIRECTORY = /(^|[/\\])(\.git|git~1)[. ]*($|[/\\:])/i;
const GIT_MODULES = /(^|[/\\])(\.gitmodules|gitmod~[1-4])[. ]*($|[/\\:])/i;
const OWNER_EXECUTE = 0o100;

export interface PatchContents {
  /** The changes that the patch holds, whole or in part. */
  carried: View<Pair>;
  /** What is lost of those, and of the rest. */
  omissions: Problem[];
}

const isSpecial = (stat: Stat): boolean => !hasContent(stat) && !isDirectory(stat);
const pathsOf = (pairs: View<Pair>): View<string> => pairs.map(({ change }) => change.path);

/** Why git would refuse the whole patch if it held this change. */
function refusalReason({ change, old, next }: Pair, root: string): string | undefined {
  if (!isWithin(change.path, root)) return 'outside the project';
  const name = relativeName(change.path, root);
  const isSymlink = old?.stat.type === 'symlink' || next?.stat.type === 'symlink';
  if (GIT_DIRECTORY.test(name) || (isSymlink && GIT_MODULES.test(name))) return "git's own files";
  if (old && isSpecial(old.stat)) return `a change to a ${old.stat.type}`;
  return undefined;
}

/** Leaves out what git would refuse. A directory is named once, for all that is in it. */
function withoutRefused(pairs: View<Pair>, root: string): PatchContents {
  const refused = new Map<string, string>();
  // A change to a directory above the project says nothing about the project.
  const isRefused = (path: string): boolean => {
    const nearest = nearestKey(path, refused);
    return nearest !== undefined && (nearest === path || !isBelow(root, nearest));
  };
  for (const pair of pairs) {
    const reason = isRefused(pair.change.path) ? undefined : refusalReason(pair, root);
    if (reason !== undefined) refused.set(pair.change.path, reason);
  }
  const carried = pairs.filter(({ change }) => refused.size === 0 || !isRefused(change.path));
  return { carried, omissions: [...refused].map(([path, reason]) => ({ path, reason })) };
}

/** For a directory that stays, which git leaves as it is. */
function lostOnKeptDirectory(before: Stat, after: Stat): string[] {
  const losses: string[] = [];
  if (before.mode !== after.mode) losses.push(`mode ${octalMode(after.mode)}`);
  if (before.uid !== after.uid || before.gid !== after.gid)
    losses.push(`owner ${after.uid}:${after.gid}`);
  if (!sameXattrs(before, after)) losses.push('extended attributes');
  return losses;
}

function canGitSetMode(before: Stat | undefined, after: Stat): boolean {
  if (!hasUsualMode(after)) return false;
  if (isDirectory(after)) return (after.mode & OWNER_EXECUTE) !== 0;
  return !before || before.mode === after.mode || (before.mode ^ after.mode) === EXECUTE_BITS;
}

/** For all else, which git makes anew. `before` is the old version, if it has the same type. */
function lostOnNewEntry(before: Stat | undefined, after: Stat): string[] {
  const losses: string[] = [];
  if (!canGitSetMode(before, after)) losses.push(`mode ${octalMode(after.mode)}`);
  if (after.uid !== uid || after.gid !== gid) losses.push(`owner ${after.uid}:${after.gid}`);
  if (xattrNames(after).length > 0 || (before && !sameXattrs(before, after)))
    losses.push('extended attributes');
  return losses;
}

/** What is lost of a new version. `filled` are the directories that git puts something into. */
function lossesOf({ change, old, next }: Pair, filled: ReadonlySet<string>): string[] {
  if (!next) return [];
  const after = next.stat;
  if (isSpecial(after)) return [`a ${after.type}`];
  const before = old?.stat.type === after.type ? old.stat : undefined;
  if (isDirectory(after) && !before && !filled.has(change.path)) return ['an empty directory'];

  const losses =
    before && isDirectory(before)
      ? lostOnKeptDirectory(before, after)
      : lostOnNewEntry(before, after);
  if (change.kind === 'metadata' && !sameMtime(change.before, after)) losses.push('a time');
  if (
    isHardLinked(after) ||
    altersOtherNames(change) ||
    change.linkTo !== undefined ||
    change.relinked
  )
    losses.push('a hard link');
  return losses;
}

/** The directories that are to stay, though every entry that they have goes. */
function emptiedDirectories(pairs: View<Pair>, root: string): string[] {
  const leaving = pairs.filter(({ old, next }) => !!old && old.stat.type !== next?.stat.type);
  const gone = new Set<string>();
  const goneCounts = new Map<string, number>();
  for (const { change, old } of leaving) {
    if (isDirectory(old?.stat)) gone.add(change.path);
    const parent = parentOf(change.path);
    goneCounts.set(parent, (goneCounts.get(parent) ?? 0) + 1);
  }
  const entryCount = (path: string): number | undefined =>
    attempt(() => readdirSync(raw(path)).length);
  return [...goneCounts]
    .filter(([path, count]) => !gone.has(path) && isBelow(path, root) && entryCount(path) === count)
    .map(([path]) => path);
}

/** Git removes each directory that it empties, and makes it anew if something comes into it. */
async function lossesOfEmptied(
  directories: readonly string[],
  filled: ReadonlySet<string>,
): Promise<Problem[]> {
  const problems: Problem[] = [];
  for (const [path, stat] of await statAll(directories)) {
    if (!filled.has(path))
      problems.push({ path, reason: 'a directory that is left empty, which git removes' });
    else if (!hasUsualMode(stat)) problems.push({ path, reason: `mode ${octalMode(stat.mode)}` });
  }
  return problems;
}

/** The directories that are to go, and that git leaves since it deletes no file in them. */
function undeletedDirectories(pairs: View<Pair>): Problem[] {
  const aboveOldFiles = directoriesAbove(pathsOf(pairs.filter(({ old }) => hasContent(old?.stat))));
  const leaving = pairs.filter(
    ({ old, next }) => isDirectory(old?.stat) && (!next || isSpecial(next.stat)),
  );
  return [...pathsOf(leaving)]
    .filter((path) => !aboveOldFiles.has(path))
    .map((path) => ({ path, reason: 'deleting an empty directory' }));
}

export async function separateOmissions(pairs: View<Pair>, root: string): Promise<PatchContents> {
  const { carried: accepted, omissions: refused } = withoutRefused(pairs, root);
  const omissions = refused.concat(undeletedDirectories(accepted));

  // Git cannot remove a directory in which something stays, so no file can take its place.
  const occupied = directoriesAbove(omissions.map(({ path }) => path));
  const isBlocked = ({ change, old, next }: Pair): boolean =>
    isDirectory(old?.stat) && hasContent(next?.stat) && occupied.has(change.path);
  const carried = accepted.map((pair) => (isBlocked(pair) ? { ...pair, next: undefined } : pair));

  const filled = directoriesAbove(pathsOf(carried.filter(({ next }) => hasContent(next?.stat))));
  for (const pair of accepted) {
    const losses = isBlocked(pair)
      ? ['a file in place of a directory that git cannot remove']
      : lossesOf(pair, filled);
    if (losses.length > 0) omissions.push({ path: pair.change.path, reason: losses.join(', ') });
  }
  const emptied = await lossesOfEmptied(emptiedDirectories(carried, root), filled);
  const files = carried.flatMap(({ next }) => (next?.stat.type === 'file' ? [next] : []));
  const lineEnds: Problem[] = [];
  for (const slice of chunksOf(files, SLICE)) lineEnds.push(...(await lostLineEnds(slice, root)));
  return {
    carried,
    omissions: omissions.concat(emptied, lineEnds).sort((a, b) => comparePaths(a.path, b.path)),
  };
}
