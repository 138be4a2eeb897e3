// The last steps from a comparison to a change set, the same for every backend.
import { ancestorsOf } from '../../base/paths.js';
import type { Stat } from '../../base/fs/stat.js';
import { linkToHost } from '../../tree/links.js';
import { type Change, compareChanges, originOf } from '../../tree/model.js';
import { findMoves } from '../../tree/moves.js';
import { type KeepsInode, mayHaveMoves } from '../../tree/moves/files.js';
import { toFinalPaths } from '../../tree/renames.js';
import { type Changes, indexOf, load, type StreamedSet, withIndex } from '../../tree/stream.js';
import type { Compared } from './layer.js';

/**
 * Whether the backend knows that a new version is this old host file, renamed or linked. Equal
 * content does not say so: `cp -p` makes that too. Asked only about files with other hard links.
 */
export type IsSameInode = (before: Stat, after: Stat) => boolean;

/** A directory stays if something in it is not ours to delete. */
function withoutSparedDirectories(changes: Changes, excluded: readonly string[]): Changes {
  const spared = new Set(excluded.flatMap((path) => [...ancestorsOf(path)]));
  const isSpared = (change: Change): boolean =>
    change.kind === 'deleted' && spared.has(originOf(change));
  return withIndex(
    changes,
    indexOf(changes).filter((change) => !isSpared(change)),
  );
}

/** A later run sees copies of what an earlier one moved, and cannot tell whose they were. */
function movedEarlier(earlier: readonly Change[]): KeepsInode {
  const finalPath = toFinalPaths(earlier);
  const links = earlier.filter(({ linkTo }) => linkTo !== undefined);
  const byPath = new Map(links.map(({ path, linkTo }) => [path, linkTo]));
  const byInode = new Map(links.map(({ after, linkTo }) => [after?.ino, linkTo]));
  return (from, to) => {
    const origin = originOf(from);
    const wasCarried = origin !== to.path && finalPath(origin) === to.path;
    return wasCarried || byPath.get(to.path) === origin || byInode.get(to.after.ino) === origin;
  };
}

export async function settle(
  { changes: found, unchanged, times }: Compared,
  directory: string,
  excluded: readonly string[],
  earlier: readonly Change[],
  isSameInode: IsSameInode,
): Promise<StreamedSet> {
  linkToHost(indexOf(found), unchanged);
  const set = { directory, changes: withoutSparedDirectories(found, excluded), times };
  if (!mayHaveMoves(set.changes)) return set;
  const wasMovedEarlier = movedEarlier(earlier);
  const changes = await findMoves(
    load(set),
    (from, to) => isSameInode(from.before, to.after) || wasMovedEarlier(from, to),
  );
  return { ...set, changes: changes.sort(compareChanges) };
}
