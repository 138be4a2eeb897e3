// A rename keeps a file's owner and group. A commit does that only for a directory that is renamed
// whole: any other moved entry arrives as a new inode, which an ordinary user cannot give away.
import { bringsVersion, type Change, type NewVersion, originOf } from '../../changes/model.js';
import { sameAttributes, type Stat } from '../../fs/stat.js';
import { gid, isMyGroup, isRootUser, uid } from '../../platform/user.js';
import { quotePath } from '../../text/quote.js';
import { counted } from '../../text/units.js';

const canBeGiven = (stat: Stat): boolean =>
  stat.uid === uid && (stat.gid === gid || isMyGroup(stat.gid));

/** A file that keeps its owner and group is written in place. */
function isOutOfReach({ kind, before, after }: NewVersion): boolean {
  if (canBeGiven(after)) return false;
  return kind !== 'modified' || before.uid !== after.uid || before.gid !== after.gid;
}

/** Makes each change say what the commit will do, and gives the notes on what differs then. */
export function settleOwners(changes: readonly Change[]): string[] {
  const moved = isRootUser ? [] : changes.filter(bringsVersion).filter(isOutOfReach);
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
