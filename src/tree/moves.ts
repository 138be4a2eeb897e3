// Recognises moved files and directories in what looks like deleting here and adding there.
import { type Change, type ChangeSet, originOf } from './model.js';
import { findRenamedDirectories, joinDirectories } from './moves/directories.js';
import { findMovedFiles } from './moves/files.js';

/** Gives the changes, in no order. Only `linkTo` says that a moved file keeps its inode. */
export async function findMoves(set: ChangeSet): Promise<Change[]> {
  const moves = await findMovedFiles(set);
  if (moves.length === 0) return set.changes;
  for (const { from, to } of moves) to.movedFrom = originOf(from);
  const renames = findRenamedDirectories(set.changes, moves);
  return renames.length > 0 ? joinDirectories(set, renames) : set.changes;
}
