// Changes as git sees them: an old and a new version for each path, and renames of files only.
import { errnoInfo, systemError } from '../../base/errors.js';
import { forEachYielding } from '../../base/progress.js';
import { askEach, isStatAnswer, SLICE } from '../../base/fs/batch.js';
import type { Stat } from '../../base/fs/stat.js';
import { chunksOf } from '../../base/stream.js';
import { causesByChange, findConflicts } from '../../conflict/index.js';
import { type Change, type ChangeSet, hasAfter, oldFileOf, originOf } from '../../tree/model.js';
import { flatten } from '../../tree/renames.js';
import { newVersionOf, type Version } from '../../tree/version.js';
import type { Cause } from '../../conflict/model.js';
import { reasonFor } from '../../conflict/reasons.js';
import { type Changes, ChangeStream, indexOf, inMemory } from '../../tree/stream.js';
import { hasContent } from './content.js';

/** A change set without its list of changes, for functions that take any part of that list. */
export type ChangeSource = Omit<ChangeSet, 'changes' | 'times'>;

export interface Pair {
  change: Change;
  /** The host's version as it is now, which is what a commit would replace. */
  old: Version | undefined;
  next: Version | undefined;
  /** Why `old` is not the version that the run started from. See `pairPathsWithConflicts`. */
  conflict?: string | undefined;
}

/** What the host has for a change, from the answer to a stat: a `Stat`, or an errno. */
function hostStat(change: Change, answer: unknown): Stat | undefined {
  if (isStatAnswer(answer)) return answer;
  const errno = Number(answer);
  const [code] = errnoInfo(errno);
  // It lies in a directory that we may not enter, so the run's knowledge is the best there is.
  if (code === 'EACCES') return change.before;
  // Here the host may well have the entry, and a diff without it would be wrong.
  if (code === 'ENAMETOOLONG') throw systemError(errno, 'inspect', originOf(change));
  return undefined;
}

function versionAt(path: string, file: string, stat: Stat | undefined): Version | undefined {
  return stat && { path, file, stat };
}

/** One pair for each path. What a renamed directory holds is deleted here and added there. */
export async function pairPaths(set: ChangeSource, changes: Change[]): Promise<Pair[]> {
  const pairs: Pair[] = [];
  await askEach(
    await flatten(changes),
    (change) => ['stat', originOf(change)],
    (change, answer) => {
      const origin = originOf(change);
      pairs.push({
        change,
        old: versionAt(origin, origin, hostStat(change, answer)),
        next: newVersionOf(set, change),
        conflict: undefined,
      });
    },
  );
  return pairs;
}

function pairWithOldFile(set: ChangeSource, change: Change): Pair {
  return {
    change,
    old: versionAt(originOf(change), oldFileOf(change), change.before),
    next: newVersionOf(set, change),
  };
}

/** A diff shows the host's new type by itself, and says of a plain conflict when it arose. */
function inDiffWords(cause: Cause): string {
  const code = cause.code === 'other-type' ? 'changed' : cause.code;
  const isPlain = code === 'changed' || code === 'created' || code === 'deleted';
  return isPlain ? `${reasonFor({ code })} since the run` : reasonFor(cause);
}

/** Like `pairPaths`, and also checks the host for conflicts, as a commit would. */
export async function pairPathsWithConflicts(
  set: ChangeSource,
  changes: Change[],
): Promise<Pair[]> {
  const pairs: Pair[] = [];
  for await (const slice of pairsInSlices(set, changes)) for (const pair of slice) pairs.push(pair);
  return pairs;
}

/** The same, in slices. Only a stream without moves comes in more than one. */
export async function* pairsInSlices(set: ChangeSource, changes: Changes): AsyncGenerator<Pair[]> {
  const hasMoves = indexOf(changes).some(({ origin, movedFrom }) => origin ?? movedFrom);
  if (set.isPast) {
    for (const slice of chunksOf(
      changes,
      changes instanceof ChangeStream && !hasMoves ? SLICE : Infinity,
    ))
      yield slice.map((change) => pairWithOldFile(set, change));
    return;
  }
  const flat = hasMoves ? await flatten(inMemory(changes)) : changes;
  const causes = new Map<string, Cause>();
  for (const [{ path }, cause] of causesByChange(await findConflicts(set, flat)))
    causes.set(path, cause);
  for (const slice of chunksOf(flat, flat instanceof ChangeStream ? SLICE : Infinity)) {
    const pairs = await pairPaths(set, slice);
    for (const pair of pairs) {
      const cause = causes.get(pair.change.path);
      if (cause) pair.conflict = inDiffWords(cause);
    }
    yield pairs;
  }
}

/**
 * Makes one rename of a file's deletion and its addition elsewhere. Other moves, such as a swap,
 * are left as the edits that they amount to. `changes` are those that the pairs were made from.
 */
export async function joinMoves(pairs: Pair[], changes: readonly Change[]): Promise<Pair[]> {
  const deletions = new Map<string, Pair>();
  for (const pair of pairs) {
    if (pair.old && hasContent(pair.old.stat) && !pair.next) deletions.set(pair.old.path, pair);
  }
  if (deletions.size === 0) return pairs;

  // Where each file that was edited in a renamed directory came from.
  const origins = new Map<string, string>();
  for (const change of changes) {
    if (change.origin !== undefined && hasAfter(change)) origins.set(change.path, change.origin);
  }

  const joinedDeletions = new Set<Pair>();
  const renames = new Map<Pair, Pair>();
  await forEachYielding(pairs, (pair) => {
    const origin = pair.change.movedFrom ?? origins.get(pair.change.path);
    if (origin === undefined || pair.old) return;
    const deletion = deletions.get(origin);
    if (!deletion || deletion.old?.stat.type !== pair.next?.stat.type) return;
    deletions.delete(origin);
    joinedDeletions.add(deletion);
    renames.set(pair, { ...pair, old: deletion.old, conflict: pair.conflict ?? deletion.conflict });
  });
  return pairs
    .filter((pair) => !joinedDeletions.has(pair))
    .map((pair) => renames.get(pair) ?? pair);
}

/** Whether both the run and the host have left the content alone, so that it need not be read. */
export function keepsContent({ change, old, next, conflict }: Pair): boolean {
  if (!old || !next || conflict !== undefined) return false;
  return change.kind === 'metadata' || change.movedFrom === old.path;
}
