// Recognises a renamed directory by the files that have moved from it, and rewrites the changes.
import { ancestorsOf, nameOf, nearestKey, parentOf, rebase } from '../../base/paths.js';
import { statAll } from '../../base/fs/batch.js';
import { inodeOf, isDirectory, isHardLinked, timeOf } from '../../base/fs/stat.js';
import type { ProgressMonitor } from '../../base/progress.js';
import { type Added, type Change, type Deleted, hasBefore, originOf, without } from '../model.js';
import { kindOfDifference } from '../algebra.js';
import { type Changes, indexOf } from '../stream.js';
import { type Move, withEqualContent } from './files.js';

interface Vote {
  rename: Move;
  /** How many files have moved that way. */
  count: number;
}

/** For each moved file, the topmost deleted and created directories that it moved between. */
function collectVotes(changes: readonly Change[], moves: readonly Move[]): Vote[] {
  const created = new Map<string, Added>();
  const removed = new Map<string, Deleted>();
  for (const change of changes) {
    if (change.kind === 'added' && isDirectory(change.after)) created.set(change.path, change);
    if (change.kind === 'deleted' && isDirectory(change.before) && change.origin === undefined)
      removed.set(change.path, change);
  }
  const votes = new Map<string, Vote>();
  for (const move of moves) {
    let rename = move;
    while (nameOf(rename.from.path) === nameOf(rename.to.path)) {
      const from = removed.get(parentOf(rename.from.path));
      const to = created.get(parentOf(rename.to.path));
      if (!from || !to) break;
      rename = { from, to };
    }
    if (rename === move) continue;
    const key = `${rename.from.path}\0${rename.to.path}`;
    votes.set(key, { rename, count: (votes.get(key)?.count ?? 0) + 1 });
  }
  return [...votes.values()];
}

/** How many files are deleted in each of the directories. */
function countDeletedFiles(changes: Changes, directories: readonly string[]): Map<string, number> {
  const counts = new Map(directories.map((directory) => [directory, 0]));
  for (const change of changes) {
    if (change.kind !== 'deleted' || change.origin !== undefined || isDirectory(change.before))
      continue;
    const top = nearestKey(change.path, counts);
    if (top !== undefined) counts.set(top, (counts.get(top) ?? 0) + 1);
  }
  return counts;
}

/** Trees that take part in a rename already. */
class TakenTrees {
  readonly #tops = new Set<string>();
  readonly #above = new Set<string>();

  add(path: string): void {
    this.#tops.add(path);
    for (const above of ancestorsOf(path)) this.#above.add(above);
  }

  overlaps(path: string): boolean {
    return this.#above.has(path) || nearestKey(path, this.#tops) !== undefined;
  }
}

/**
 * The deleted and created directories between which at least half of the deleted one's files have
 * moved.
 */
export function findRenamedDirectories(changes: Changes, moves: readonly Move[]): Move[] {
  const votes = collectVotes(indexOf(changes), moves).sort((a, b) => b.count - a.count);
  const deletedFiles = countDeletedFiles(
    changes,
    votes.map(({ rename }) => rename.from.path),
  );
  const taken = new TakenTrees();
  for (const change of indexOf(changes).filter(({ kind }) => kind === 'renamed')) {
    taken.add(change.path);
    taken.add(originOf(change));
  }
  const renames: Move[] = [];
  for (const { rename, count } of votes) {
    const { from, to } = rename;
    const isMajority = count * 2 >= (deletedFiles.get(from.path) ?? 0);
    if (!isMajority || taken.overlaps(from.path) || taken.overlaps(to.path)) continue;
    taken.add(from.path);
    taken.add(to.path);
    renames.push(rename);
  }
  return renames;
}

/**
 * Gives a test of whether the host's file has the hard links that the new version must have. After
 * `cp -a` and `rm -r`, a file must not come out linked to its original's other names.
 */
async function linkTest(changes: readonly Change[]): Promise<(move: Move) => boolean> {
  const paths = new Set(changes.flatMap(({ linkTo }) => linkTo ?? []));
  const targets = await statAll(paths);
  return ({ from, to }) => {
    if (to.linkTo === undefined)
      return !isHardLinked(from.before) && !isHardLinked(to.after) && !paths.has(from.path);
    const target = targets.get(to.linkTo);
    return to.linkTo === from.path || (!!target && inodeOf(target) === inodeOf(from.before));
  };
}

/** One change for an entry that a rename carries along. Undefined if it is carried unchanged. */
function joinCarried(
  { from, to }: Move,
  isTop: boolean,
  keeps: { content: boolean; links: boolean },
): Change | undefined {
  const { before } = from;
  const { path, after } = to;
  const kind = isTop ? 'renamed' : kindOfDifference(before, after, keeps.content && keeps.links);
  if (!kind) return undefined;
  const versions = { kind, before, after, origin: from.path, base: from.base } as const;
  if (isDirectory(before) && isDirectory(after))
    return { path, ...versions, after: { ...after, ...timeOf(before) } };
  const details = to.movedFrom === from.path ? without(to, 'movedFrom') : to;
  if (kind === 'metadata') return { ...without(details, 'linkTo'), ...versions };
  return { ...details, ...versions, ...(keeps.content && { relinked: true }) };
}

/**
 * Rewrites what was deleted under one directory and added under the other as a rename and the
 * differences.
 */
export async function joinDirectories(
  directory: string,
  changes: readonly Change[],
  renames: readonly Move[],
  monitor: ProgressMonitor,
): Promise<Change[]> {
  const targets = new Map(renames.map(({ from, to }) => [from.path, to.path]));
  /** The deletions in the renamed directories, by the path that the rename takes each to. */
  const deletions = new Map<string, Deleted>();
  const others: Change[] = [];
  for (const change of changes) {
    const top = change.kind === 'deleted' ? nearestKey(change.path, targets) : undefined;
    const target = top === undefined ? undefined : targets.get(top);
    if (change.kind !== 'deleted' || top === undefined || target === undefined) others.push(change);
    else deletions.set(rebase(change.path, top, target), change);
  }

  const result: Change[] = [];
  const carried: Move[] = [];
  for (const change of others) {
    const from = deletions.get(change.path);
    if (!from || change.kind !== 'added') result.push(change);
    else carried.push({ from, to: change });
  }
  const isKnownEqual = ({ from, to }: Move): boolean => to.movedFrom === from.path;
  const equal = await withEqualContent(
    directory,
    carried.filter((move) => !isKnownEqual(move)),
    monitor,
  );
  const keepsLinks = await linkTest(changes);
  for (const move of carried) {
    deletions.delete(move.to.path);
    const keeps = { content: isKnownEqual(move) || equal.has(move), links: keepsLinks(move) };
    const change = joinCarried(move, targets.has(move.from.path), keeps);
    if (change) result.push(change);
  }
  for (const [path, deletion] of deletions)
    result.push({ ...deletion, path, origin: deletion.path });

  // A file that stays in its directory after all was copied, not moved.
  const lost = new Set(
    result.filter((change) => hasBefore(change) && change.kind !== 'metadata').map(originOf),
  );
  const wasCopied = ({ movedFrom }: Change): boolean =>
    movedFrom !== undefined && !lost.has(movedFrom);
  return result.map((change) => (wasCopied(change) ? without(change, 'movedFrom') : change));
}
