// Changes as git sees them: an old and a new version for each path, and renames of files only.
import { errnoInfo } from '../../base/errors.js';
import { forEachYielding } from '../../base/progress.js';
import { askEach } from '../../fs/batch.js';
import type { Stat } from '../../fs/stat.js';
import { findConflicts, reasonsByChange } from '../host/index.js';
import { type Change, type ChangeSet, originOf, sourceOf } from '../model.js';
import { flatten } from '../renames.js';
import { hasContent, type Version } from './content.js';

export interface Pair {
  change: Change;
  /** The host's version as it is now, which is what a commit would replace. */
  old: Version | undefined;
  next: Version | undefined;
  /** Why that is not the version that the run started from. */
  stale: string | undefined;
}

/** A diff says of the plain conflicts when they arose. */
const inDiffWords = (reason: string | undefined): string | undefined =>
  reason
    ?.replace(/^now a \w+ on the host$/, 'changed on the host')
    .replace(/^(changed|created|deleted) on the host$/, '$& since the run');

async function readHost(
  set: Pick<ChangeSet, 'directory' | 'restorations'>,
  changes: readonly Change[],
): Promise<Pair[]> {
  const conflicts = reasonsByChange(await findConflicts(set, changes));
  const pairs: Pair[] = [];
  await askEach(
    changes,
    (change) => ['stat', originOf(change)],
    (change, answer) => {
      const { path, before, after } = change;
      const isBarred = typeof answer === 'number' && errnoInfo(answer)[0] === 'EACCES';
      const host = isBarred ? before : typeof answer === 'number' ? undefined : (answer as Stat);
      const old = host && { path: originOf(change), file: originOf(change), stat: host };
      pairs.push({
        change,
        old,
        next: after && { path, file: sourceOf(set, change), stat: after },
        stale: inDiffWords(conflicts.get(change)),
      });
    },
  );
  return pairs;
}

/** A deletion and an addition become one rename. Other moves, such as a swap, are left as the edits that they amount to. */
export async function joinMoves(pairs: Pair[], changes: readonly Change[]): Promise<Pair[]> {
  const origins = new Map(
    changes
      .filter(({ origin, after }) => origin !== undefined && after)
      .map(({ path, origin }) => [path, origin]),
  );
  const deleted = new Map(
    pairs
      .filter(({ old, next }) => hasContent(old?.stat) && !next)
      .map((pair) => [(pair.old as Version).path, pair]),
  );
  const joined = new Set<Pair>();
  const moved = new Map<Pair, Pair>();
  await forEachYielding(deleted.size > 0 ? pairs : [], (pair) => {
    const origin = pair.change.movedFrom ?? origins.get(pair.change.path) ?? '';
    const from = deleted.get(origin);
    if (!from || pair.old || from.old?.stat.type !== pair.next?.stat.type) return;
    deleted.delete(origin);
    joined.add(from);
    moved.set(pair, { ...pair, old: from.old, stale: pair.stale ?? from.stale });
  });
  return pairs.filter((pair) => !joined.has(pair)).map((pair) => moved.get(pair) ?? pair);
}

/** One for each path, with no moves: what a renamed directory holds is deleted here and added there. */
export const pairPaths = async (
  set: Pick<ChangeSet, 'directory' | 'restorations'>,
  changes: Change[],
): Promise<Pair[]> => readHost(set, await flatten(changes));
