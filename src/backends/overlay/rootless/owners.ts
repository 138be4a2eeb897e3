// A rename keeps a file's owner and group. A commit does that only for a directory that is renamed
// whole: any other moved entry arrives as a new inode, which an ordinary user cannot give away.
import { parentOf } from '../../../base/paths.js';
import { isDirectory, sameAttributes, type Stat } from '../../../base/fs/stat.js';
import { gid, isMyGroup, isRootUser, uid } from '../../../base/platform/user.js';
import { quotePath } from '../../../base/text/quote.js';
import { counted } from '../../../base/text/units.js';
import { bringsVersion, type Change, type NewVersion, originOf } from '../../../tree/model.js';
import type { PrefilledEntry } from '../manifest.js';
import { indexOf, type StreamedSet, withIndexed } from '../../../tree/stream.js';

const canBeGiven = (stat: Stat): boolean =>
  stat.uid === uid && (stat.gid === gid || isMyGroup(stat.gid));

/** A file that keeps its owner and group is written in place. */
function isOutOfReach({ kind, before, after }: NewVersion): boolean {
  if (canBeGiven(after)) return false;
  return kind !== 'modified' || before.uid !== after.uid || before.gid !== after.gid;
}

/** Makes each change say what the commit will do, and gives the notes on what differs then. */
export function settleOwners(set: StreamedSet): string[] {
  if (isRootUser) return [];
  set.changes = withIndexed(set.changes, (change) => bringsVersion(change) && isOutOfReach(change));
  const changes = indexOf(set.changes);
  const moved = changes.filter(bringsVersion).filter(isOutOfReach);
  if (moved.length === 0) return [];
  const originals = new Map(changes.map((change) => [originOf(change), change.before]));
  const adopted: string[] = [];
  for (const change of moved) {
    const { after, movedFrom } = change;
    const original = movedFrom === undefined ? undefined : originals.get(movedFrom);
    // Its owner may link to a file, and the link has the group.
    if (movedFrom !== undefined && original?.uid === uid && sameAttributes(original, after)) {
      change.linkTo = movedFrom;
    } else {
      change.after = { ...after, uid, gid: isMyGroup(after.gid) ? after.gid : gid };
      adopted.push(change.path);
    }
  }
  const [first, ...more] = adopted;
  if (first === undefined) return [];
  const others = more.length > 0 ? ` and ${counted(more.length, 'more path')}` : '';
  return [
    `${quotePath(first)}${others} will get you as owner, and a group of yours: without sudo, ` +
      'whatif keeps other owners only in a directory that is renamed whole',
  ];
}

const SETGID = 0o2000;

/** What is made in a setgid directory gets its group, and a stand-in cannot have just any. */
export function noteLostInheritance(
  changes: readonly Change[],
  prefilled: readonly PrefilledEntry[],
): string[] {
  const directories = new Set(
    prefilled
      .filter(
        ({ planted, meant }) =>
          isDirectory(meant) && meant.mode & SETGID && planted.gid !== meant.gid,
      )
      .map(({ path }) => path),
  );
  if (directories.size === 0) return [];
  const first = changes.find(
    ({ kind, path }) => kind === 'added' && directories.has(parentOf(path)),
  );
  if (!first) return [];
  return [
    `what is new in ${quotePath(parentOf(first.path))} gets your group, and not the directory's, ` +
      'which you are not in. sudo whatif --user gives it that one',
  ];
}
