// Finds the moved files that a commit can simply rename, so that they keep their inode and no byte
// is copied. Such a file leaves its old path for a slot, as any old version does, and arrives from
// there.
import { inodeOf, isHardLinked } from '../../base/fs/stat.js';
import { parentOf } from '../../base/paths.js';
import {
  type Change,
  hasBefore,
  isBorrowing,
  losesVersion,
  originOf,
  type WithBefore,
} from '../../tree/model.js';
import { type Changes, indexOf } from '../../tree/stream.js';
import type { CommitSite } from './site.js';

export interface MovedFile {
  /** The change at its old path. */
  from: WithBefore;
  /** Its new path. */
  to: string;
}

const keepsItsInode = ({ kind, inPlace, before }: Change): boolean =>
  kind === 'modified' && (inPlace === true || before.flags !== undefined);

/** By the host path that each leaves. One with several names is linked or copied instead. */
export function findMovedFiles(changes: Changes, site: CommitSite): Map<string, MovedFile> {
  const index = indexOf(changes);
  const wanted = new Map(
    index
      .filter(isBorrowing)
      .filter((change) => change.kind !== 'metadata' && !keepsItsInode(change))
      .filter(({ after, borrowed }) => !isHardLinked(after) && !isHardLinked(borrowed))
      .filter(
        (change) =>
          site.volumeOf(parentOf(change.source)) === site.volumeOf(site.destination(change)),
      )
      .map((change) => [change.source, change]),
  );
  for (const { linkTo } of index) if (linkTo !== undefined) wanted.delete(linkTo);

  const moved = new Map<string, MovedFile>();
  for (const from of wanted.size > 0 ? changes : []) {
    const origin = originOf(from);
    const to = wanted.get(origin);
    if (!to || !hasBefore(from) || !losesVersion(from) || keepsItsInode(from)) continue;
    const isItself = from.kind !== 'deleted' && from.path === to.path;
    if (!isItself && to.linkTo === undefined && inodeOf(from.before) === inodeOf(to.borrowed))
      moved.set(origin, { from, to: to.path });
  }
  return moved;
}
