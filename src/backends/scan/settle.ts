// The last steps from a comparison to a change set, the same for every backend.
import { isBelow, nearestKey } from '../../base/paths.js';
import { linkToHost } from '../../changes/links.js';
import {
  type Change,
  type ChangeSet,
  compareChanges,
  originOf,
  removesDirectory,
} from '../../changes/model.js';
import { findMoves, type IsSameInode } from '../../changes/moves.js';
import { isDirectory, isHardLinked, sameAttributes, sameStamp, type Stat } from '../../fs/stat.js';
import type { Compared } from './compare.js';

/** A directory stays if something in it is not ours to delete. */
function spare(changes: Change[], excluded: readonly string[]): Change[] {
  return changes.filter(
    (change) =>
      !(
        change.kind === 'deleted' &&
        isDirectory(change.before) &&
        excluded.some((path) => isBelow(path, originOf(change)))
      ),
  );
}

/** A path that an earlier run changed still rests on the version that the host had then. */
function inherit(changes: readonly Change[], earlier: readonly Change[]): void {
  if (earlier.length === 0) return;
  const byOrigin = new Map(
    earlier.filter((change) => change.before).map((change) => [originOf(change), change]),
  );
  const added = new Map(
    earlier.filter((change) => !change.before).map((change) => [change.path, change]),
  );
  const removed = new Set(earlier.filter(removesDirectory).map(originOf));
  const isSame = (a: Stat, b: Stat): boolean =>
    isDirectory(a) ? isDirectory(b) && sameAttributes(a, b) : sameStamp(a, b);

  for (const change of changes) {
    const origin = originOf(change);
    const [had, wasNew] = [byOrigin.get(origin), added.get(change.path)];
    let reason: string | undefined;
    if (!change.before)
      reason = wasNew
        ? wasNew.stale
        : had && had.kind !== 'renamed' && had.origin === undefined
          ? 'deleted on the host'
          : undefined;
    else if (had)
      reason = isSame(had.before as Stat, change.before) ? had.stale : 'changed on the host';
    else if (wasNew || (change.kind === 'deleted' && nearestKey(origin, removed) !== undefined))
      reason = 'created on the host';
    if (reason) change.stale = reason;
    // The layer that the later run had no longer knew that this file has other names on the host.
    const wasLinked = had?.inPlace ?? (had?.kind === 'metadata' && isHardLinked(had.before));
    if (wasLinked && change.kind === 'modified' && had?.after?.ino === change.after?.ino)
      change.inPlace = true;
  }
}

export async function settle(
  compared: Compared,
  directory: string,
  excluded: readonly string[],
  earlier: readonly Change[],
  isSameInode?: IsSameInode,
): Promise<ChangeSet> {
  linkToHost(compared.changes, compared.unchanged);
  const changes = spare(compared.changes, excluded);
  inherit(changes, earlier);
  const set = { directory, changes, times: compared.times };
  return { ...set, changes: (await findMoves(set, isSameInode)).sort(compareChanges) };
}
