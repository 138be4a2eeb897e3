// A stand-in that is made during the run says what it stands for in a mark: an extended attribute
// among overlayfs's own, which the command cannot see. The mark follows it through renames, and is
// still there if whatif is killed. Only files and directories can have one.
import { asMeant, type StandInStats } from '../../../tree/stand-in.js';
import type { Action } from '../../../base/fs/operations.js';
import { isDirectory, sameMtime, sameXattrs, type Stat } from '../../../base/fs/stat.js';
import type { EntryKind } from '../../../base/helper/protocol.js';
import { MARKS } from '../privilege.js';

const NAME = 'whatif';

type Attributes = Pick<Stat, 'mode' | 'uid' | 'gid' | 'xattrs'>;

export interface Mark {
  kind: EntryKind;
  planted: Attributes;
  meant: Attributes;
}

export function setMark(place: string, kind: EntryKind, { planted, meant }: StandInStats): Action {
  // All of an inode's attributes must fit into one block, so equal ones are not repeated.
  const withXattrs = !sameXattrs(planted, meant);
  const pick = ({ mode, uid, gid, xattrs = {} }: Stat): Attributes =>
    withXattrs ? { mode, uid, gid, xattrs } : { mode, uid, gid };
  const mark: Mark = { kind, planted: pick(planted), meant: pick(meant) };
  return ['setxattr', place, MARKS.user + NAME, Buffer.from(JSON.stringify(mark)).toString('hex')];
}

/** `marks` are an entry's, as a walk gives them. */
export function readMark(marks: Record<string, string> | undefined): Mark | undefined {
  const hex = marks?.[NAME];
  return hex === undefined ? undefined : (JSON.parse(Buffer.from(hex, 'hex').toString()) as Mark);
}

export const statsOf = (found: Stat, { planted, meant }: Mark): StandInStats => ({
  planted: { ...found, ...planted },
  meant: { ...found, ...meant },
});

/** The stat of a layer's entry, with the original's values if it is a stand-in. */
export function asMarked(found: Stat, marks: Record<string, string>): Stat {
  const mark = readMark(marks);
  return mark ? asMeant(found, statsOf(found, mark)) : found;
}

/**
 * The same for stand-ins with no mark. The mtime tells one from a new entry with its inode number.
 */
export function recogniser(unmarked: readonly StandInStats[]): (found: Stat) => Stat {
  const byInode = new Map(unmarked.map((stats) => [stats.planted.ino, stats]));
  return (found) => {
    const stats = byInode.get(found.ino);
    if (stats?.planted.type !== found.type) return found;
    // Init holds another user's directory open, so nothing else gets its number.
    const isHeld = isDirectory(found) && stats.meant.uid !== found.uid;
    return isHeld || sameMtime(stats.planted, found) ? asMeant(found, stats) : found;
  };
}
