// A stand-in belongs to the user, and must still look as the host's entry does, and refuse what
// that refuses. So the stand-in of a directory that the user may not write is made without the
// owner's write bit. Init then opens it, and overlayfs checks permissions against the mode that it
// cached at that moment. stat reports the mode in the layer, where the bit is put back afterwards.
import type { StandInStats } from '../../../tree/stand-in.js';
import { perform, statEach } from '../../../base/fs/batch.js';
import type { Operation } from '../../../base/fs/operations.js';
import type { EntryKind, MountInstruction, Tracked } from '../../../base/helper/protocol.js';
import { isMine } from '../../../base/platform/user.js';
import { isForeign } from './foreign.js';
import { inside } from '../instructions.js';
import { type LayerTarget, placeInLayer } from '../layers.js';

export const OWNER_WRITES = 0o200;

export interface StandIn {
  path: string;
  kind: EntryKind;
  stats: StandInStats;
}

/** `mode` is what modeOfCopy gives for the original. */
export function kindOf(original: { uid: number }, mode: number): EntryKind {
  if (isMine(original)) return 'own';
  return mode & OWNER_WRITES ? 'writable' : 'closed';
}

export const trackedAs = (kind: EntryKind, { uid, gid }: StandInStats['meant']): Tracked =>
  `${kind}:${uid}:${gid}`;

export function findStandIns(entries: readonly (StandInStats & { path: string })[]): StandIn[] {
  return entries
    .filter(({ meant }) => isForeign(meant))
    .map((stats) => ({ path: stats.path, kind: kindOf(stats.meant, stats.planted.mode), stats }));
}

/** Only init's look at each call keeps a file closed. */
export const needsWatching = ({ kind, stats }: StandIn): boolean =>
  kind === 'closed' && stats.meant.type === 'file';

export function instructionsForStandIns(
  standIns: readonly StandIn[],
  isWatching: boolean,
): MountInstruction[] {
  const tracking = standIns.map(({ path, kind, stats }): MountInstruction => ({
    name: 'track',
    target: inside(path),
    kind: trackedAs(kind, stats.meant),
  }));
  return isWatching ? [...tracking, { name: 'watch', target: '/' }] : tracking;
}

/** Gives the write bit back, and updates the stats. Call when init has tracked the stand-ins. */
export async function reveal(standIns: readonly StandIn[], target: LayerTarget): Promise<void> {
  const closed = standIns.filter(
    ({ kind, stats }) => kind === 'closed' && stats.meant.mode & OWNER_WRITES,
  );
  for (const { stats } of closed) stats.planted.mode |= OWNER_WRITES;
  await perform(
    closed.map(({ path, stats }): Operation => [
      'chmod',
      placeInLayer(target, path),
      stats.planted.mode,
    ]),
  );
  // The scan knows by its ctime that the command has not touched a file.
  await statEach(
    closed.filter(({ stats }) => stats.meant.type === 'file'),
    ({ path }) => placeInLayer(target, path),
    ({ stats }, now) => Object.assign(stats.planted, now),
  );
}
