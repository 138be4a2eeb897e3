// Recognises moved files and directories in what looks like deleting here and adding there.
import { nearestKey } from '../base/paths.js';
import type { ProgressMonitor } from '../base/progress.js';
import { compareChanges, originOf } from './model.js';
import { findRenamedDirectories, joinDirectories } from './moves/directories.js';
import { findMovedFiles, withCandidatesIndexed } from './moves/files.js';
import { type Changes, indexOf, type StreamedSet, withIndex, withIndexed } from './stream.js';

/** Only `linkTo` says that a moved file keeps its inode. */
export async function findMoves(set: StreamedSet, monitor: ProgressMonitor = {}): Promise<Changes> {
  const { directory } = set;
  const changes = withCandidatesIndexed(set.changes);
  const moves = changes ? await findMovedFiles(directory, indexOf(changes), monitor) : [];
  if (!changes || moves.length === 0) return set.changes;
  for (const { from, to } of moves) to.movedFrom = originOf(from);
  const renames = findRenamedDirectories(changes, moves);
  if (renames.length === 0) return changes;

  const tops = new Set(renames.flatMap(({ from, to }) => [from.path, to.path]));
  const left = new Set(indexOf(changes).map(({ movedFrom }) => movedFrom));
  const all = withIndexed(
    changes,
    ({ path }) => left.has(path) || nearestKey(path, tops) !== undefined,
  );
  const joined = await joinDirectories(directory, indexOf(all), renames, monitor);
  return withIndex(all, joined.sort(compareChanges));
}
