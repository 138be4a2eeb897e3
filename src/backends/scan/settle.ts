// The last steps from a comparison to a change set, the same for every backend.
import { ancestorsOf } from '../../base/paths.js';
import type { ProgressMonitor } from '../../base/progress.js';
import { type Change, originOf } from '../../tree/model.js';
import { findMoves } from '../../tree/moves.js';
import { type Changes, indexOf, type StreamedSet, withIndex } from '../../tree/stream.js';
import type { Compared } from './layer.js';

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

export async function settle(
  { changes: found, times }: Compared,
  directory: string,
  excluded: readonly string[],
  monitor: ProgressMonitor,
): Promise<StreamedSet> {
  const set = { directory, changes: withoutSparedDirectories(found, excluded), times };
  return { ...set, changes: await findMoves(set, monitor) };
}
