// An old version waits in the store as the very inode that it was. If the host has other names for
// it, they would count one link too many, and a write through them would change the old version. So
// the record gets a copy, and one of those names to link to again.
import { perform, statAll } from '../base/fs/batch.js';
import { onlyIf, type Operation, optional, setMtime } from '../base/fs/operations.js';
import { diskSize, inodeOf, isHardLinked, sameMtime, stampOf, type Stat } from '../base/fs/stat.js';
import { groupBy } from '../base/lists.js';
import { childOf, parentOf } from '../base/paths.js';
import { isMine } from '../base/platform/user.js';
import { type Restoration, tryToNoteRestored } from '../conflict/restorations.js';
import { findNames } from '../tree/links.js';
import { losesVersion, originOf } from '../tree/model.js';
import { oldSourceFinder } from './old-versions.js';
import { isInPlace, type Plan } from './plan/model.js';

/** Past these, as when a whole snapshot is removed, a link is worth more than its count. */
const LIMITS = { names: 1000, bytes: 64e6, entriesSearched: 10_000 };

export interface SharedVersion {
  /** Its names in the record. */
  files: string[];
  stat: Stat;
  /** A name that it still has on the host. */
  survivor: string;
}

/** By their place in the record, the host paths of the old versions that may have other names. */
function findCandidates(plan: Plan): Map<string, string> {
  const candidates = new Map<string, string>();
  const sourceOfOld = oldSourceFinder(plan);
  for (const transfer of plan.hasLinks ? plan.transfers : []) {
    const { change } = transfer;
    if (!losesVersion(change)) continue;
    const source = sourceOfOld(transfer);
    const isLinked = isHardLinked(change.before) || plan.linkTargets.has(originOf(change));
    if (isLinked && source !== undefined && !isInPlace(transfer))
      candidates.set(childOf(parentOf(plan.oldVersions), source), originOf(change));
    if (candidates.size > LIMITS.names) return new Map();
  }
  return candidates;
}

/** Call when the steps are done. */
export async function findSharedVersions(plan: Plan, store: string): Promise<SharedVersion[]> {
  const candidates = findCandidates(plan);
  if (candidates.size === 0) return [];
  let room = LIMITS.bytes;
  const byInode = groupBy([...(await statAll(candidates.keys()))], ([, stat]) => inodeOf(stat));
  const shared = [...byInode.values()].flatMap((names) => {
    const stat = names[0]?.[1] as Stat;
    if (stat.links <= names.length || !isMine(stat) || diskSize(stat) > room) return [];
    room -= diskSize(stat);
    return { files: names.map(([file]) => file), stat };
  });
  const near = [...candidates.values(), ...plan.relinked.map(({ change }) => change.path)];
  // The search for a file ends when it has found `links` names, and one is enough.
  const wanted = shared.map(({ stat }) => ({ ...stat, links: 1 }));
  const skip = [store, ...plan.staging.values()];
  const names = await findNames(wanted, near, skip, LIMITS.entriesSearched);
  return shared.flatMap((version) => {
    const [survivor] = names.get(inodeOf(version.stat))?.keys() ?? [];
    return survivor === undefined ? [] : { ...version, survivor };
  });
}

/**
 * Call once the commit can no longer be rolled back. Each name is swapped at once for a flushed copy,
 * and one that cannot be stays as it is: the record is good either way.
 */
export async function copySharedVersions(
  plan: Plan,
  versions: readonly SharedVersion[],
  notes: string,
): Promise<void> {
  if (versions.length === 0) return;
  const parents = await statAll(new Set(versions.flatMap(({ files }) => files.map(parentOf))));
  const draftOf = (index: number): string => childOf(plan.oldVersions, `copy-${index}`);
  const spare = childOf(plan.oldVersions, 'spare');
  const copying = versions.flatMap(({ files: [file = ''], stat }, index): Operation[] => {
    const part = `${draftOf(index)}.part`;
    const flush: Operation[] = stat.type === 'file' ? [['!fsync', part]] : [];
    const copy = onlyIf(['copy', file, part], [...flush, optional(['move', part, draftOf(index)])]);
    return [...copy, optional(['remove', part])];
  });
  const swapping = versions.flatMap(({ files }, index) => [
    ...files.flatMap((file) =>
      onlyIf(
        ['link', draftOf(index), spare],
        [optional(['exchange', spare, file]), optional(['remove', spare])],
      ),
    ),
    optional(['remove', draftOf(index)]),
  ]);
  const retiming = [...parents].map(([path, stat]) => optional(setMtime(path, stat)));
  await perform([...copying, ...swapping, ...retiming]);

  // All names of a file share one ctime.
  const survivors = await statAll(versions.map(({ survivor }) => survivor));
  const restorations = versions.flatMap(({ survivor, stat }): Restoration[] => {
    const now = survivors.get(survivor);
    const isUnedited = now?.ino === stat.ino && now.size === stat.size && sameMtime(now, stat);
    return isUnedited ? [[stampOf(now), stampOf(stat)]] : [];
  });
  await tryToNoteRestored(notes, restorations);
}
