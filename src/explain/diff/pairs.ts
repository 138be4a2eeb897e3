// Changes as git sees them: an old and a new version for each path, and renames of files only.
import { errnoInfo, systemError } from '../../base/errors.js';
import { addTo } from '../../base/lists.js';
import { askEach, isStatAnswer } from '../../base/fs/batch.js';
import { sameStamp, type Stat } from '../../base/fs/stat.js';
import { View } from '../../base/stream.js';
import { causesByChange, findConflicts } from '../../conflict/index.js';
import { type Change, type ChangeSet, hasAfter, oldFileOf, originOf } from '../../tree/model.js';
import { flatViewOf, withoutRenames } from '../../tree/renames.js';
import { newVersionOf, type Version } from '../../tree/version.js';
import type { Cause } from '../../conflict/model.js';
import { reasonFor } from '../../conflict/reasons.js';
import { type Changes, indexOf } from '../../tree/stream.js';
import { hasContent } from './content.js';

/** A change set without its list of changes, for functions that take any part of that list. */
export type ChangeSource = Omit<ChangeSet, 'changes' | 'times'>;

export interface Pair {
  change: Change;
  /** The host's version as it is now, which is what a commit would replace. */
  old: Version | undefined;
  next: Version | undefined;
  /** Why `old` is not the version that the run started from. See `pairsWithConflicts`. */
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

/** One pair for each path, with the old version as the run saw it. */
export const pairsAsRecorded = async (set: ChangeSource, changes: Changes): Promise<View<Pair>> =>
  View.of(await flatViewOf({ directory: set.directory, changes })).map((change) =>
    pairWithOldFile(set, change),
  );

/** One pair for each path, against the host as it is now, with the conflicts that a commit would have. */
export async function pairsWithConflicts(set: ChangeSource, changes: Changes): Promise<View<Pair>> {
  // The host has moved on, and no longer tells what a renamed directory held.
  if (set.isPast) return View.of(changes).map((change) => pairWithOldFile(set, change));
  const { changes: flat } = await withoutRenames({ ...set, changes, times: [] });
  const recorded = await pairsAsRecorded(set, flat);
  // Only the exceptions are held.
  const causes = new Map<string, Cause>();
  for (const [{ path }, cause] of causesByChange(await findConflicts(set, flat)))
    causes.set(path, cause);
  const onHost = new Map<string, Stat | undefined>();
  await askEach(
    flat,
    (change) => ['stat', originOf(change)],
    (change, answer) => {
      const { path, before } = change;
      const now = hostStat(change, answer);
      if (now && before ? !sameStamp(now, before) : now !== before) onHost.set(path, now);
    },
  );
  return recorded.map(({ change, old, next }) => {
    const [origin, cause] = [originOf(change), causes.get(change.path)];
    return {
      change,
      old: onHost.has(change.path) ? versionAt(origin, origin, onHost.get(change.path)) : old,
      next,
      conflict: cause && inDiffWords(cause),
    };
  });
}

/**
 * Makes one rename of a file's deletion and its addition elsewhere. Other moves, such as a swap,
 * are left as the edits that they amount to. `changes` are those that the pairs were made from.
 */
export function joinMoves(pairs: View<Pair>, changes: Changes): View<Pair> {
  // Where each file came from: by a move, or edited in a renamed directory.
  const origins = new Map<string, string>();
  for (const change of indexOf(changes)) {
    if (change.origin !== undefined && hasAfter(change)) origins.set(change.path, change.origin);
  }
  if (!indexOf(changes).some(({ origin, movedFrom }) => origin ?? movedFrom)) return pairs;
  const arrivals = new Map<string, Pair[]>();
  for (const pair of pairs) {
    const origin = pair.change.movedFrom ?? origins.get(pair.change.path);
    if (origin !== undefined && !pair.old) addTo(arrivals, origin, pair);
  }

  // By path, what takes a pair's place.
  const joined = new Map<string, Pair[]>();
  for (const { change, old, next, conflict } of pairs) {
    if (!old || !hasContent(old.stat) || next) continue;
    const arrival = arrivals.get(old.path)?.find((each) => each.next?.stat.type === old.stat.type);
    if (!arrival) continue;
    joined.set(change.path, []);
    joined.set(arrival.change.path, [{ ...arrival, old, conflict: arrival.conflict ?? conflict }]);
  }
  return pairs.flatMap((pair) => joined.get(pair.change.path) ?? [pair]);
}

/** Whether both the run and the host have left the content alone, so that it need not be read. */
export function keepsContent({ change, old, next, conflict }: Pair): boolean {
  if (!old || !next || conflict !== undefined) return false;
  return change.kind === 'metadata' || change.movedFrom === old.path;
}
