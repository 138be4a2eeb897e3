// Most of a large commit is plain files in new directories, as an install leaves them. They arrive when their
// directory is moved, so the checks and the plan need not go through them.
import { parentOf } from '../../base/paths.js';
import { forEachYielding } from '../../base/progress.js';
import { type Change, createsDirectory, hasHostSource } from '../../changes/model.js';
import { isClosed, isDirectory } from '../../fs/stat.js';
import { isMine } from '../../platform/user.js';
import { liesIn } from './whole-trees.js';

export interface Unloaded {
  /** The other changes. Their directories no longer count the cargo among their `entries`. */
  changes: Change[];
  cargo: Change[];
}

// A plan without the cargo is made in vain if a directory has to be copied after all.
const WORTHWHILE_SHARE = 0.25;

/** Whether nothing has to be checked about a new file, or done to it, except to put it in place. */
function isPlain({ kind, after, marks, linkTo }: Change): boolean {
  if (kind !== 'added' || marks !== undefined || linkTo !== undefined) return false;
  const stat = after;
  return !isDirectory(stat) && stat.links === 1 && !isClosed(stat) && isMine(stat);
}

/** Undefined if there is too little cargo. */
export async function unload(
  all: readonly Change[],
  untouchable: readonly string[],
): Promise<Unloaded | undefined> {
  if (!all.some(createsDirectory)) return undefined;
  const holders = new Map<string, Change>();
  const unloaded: Unloaded = { changes: [], cargo: [] };
  const guarded = new Set(untouchable.map(parentOf));
  await forEachYielding(all, (change) => {
    const holder = isPlain(change) ? holders.get(parentOf(change.path)) : undefined;
    if (holder && liesIn(change, holder.source)) {
      if (holder.entries !== undefined) holder.entries--;
      unloaded.cargo.push(change);
    } else if (createsDirectory(change) && !hasHostSource(change) && !guarded.has(change.path)) {
      const copy = { ...change };
      holders.set(change.path, copy);
      unloaded.changes.push(copy);
    } else unloaded.changes.push(change);
  });
  return unloaded.cargo.length > all.length * WORTHWHILE_SHARE ? unloaded : undefined;
}
