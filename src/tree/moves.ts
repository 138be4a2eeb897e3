// Recognises moved files and directories in what looks like deleting here and adding there.
import { sameAttributes } from '../base/fs/stat.js';
import { linkSiblings } from './links.js';
import { type Change, type ChangeSet, originOf } from './model.js';
import { findRenamedDirectories, joinDirectories } from './moves/directories.js';
import { findMovedFiles, type KeepsInode } from './moves/files.js';

/** Gives the changes, in no order. */
export async function findMoves(set: ChangeSet, keepsInode: KeepsInode): Promise<Change[]> {
  const moves = await findMovedFiles(set);
  if (moves.length === 0) return set.changes;
  for (const { from, to } of moves) {
    to.movedFrom = originOf(from);
    // A real rename keeps the inode, and with it the file's other names.
    const mayBeLinked = from.before.links > 1 && sameAttributes(from.before, to.after);
    if (mayBeLinked && keepsInode(from, to)) to.linkTo ??= originOf(from);
  }
  linkSiblings(set.changes);
  const renames = findRenamedDirectories(set.changes, moves);
  return renames.length > 0 ? joinDirectories(set, renames, keepsInode) : set.changes;
}
