// Most of a large commit is plain files in new directories, as an install leaves them: its bulk.
// They arrive when their directory is moved, so the checks and the plan need not go through them.
import { parentOf } from '../../base/paths.js';
import { forEachYielding } from '../../base/progress.js';
import { type Change, createsDirectory, hasHostSource } from '../../tree/model.js';
import { isClosed, isDirectory } from '../../base/fs/stat.js';
import { isMine } from '../../base/platform/user.js';
import { liesIn } from './whole-trees.js';

export interface BulkSplit {
  bulk: Change[];
  /** The other changes. Their directories do not count the bulk among their `entries`. */
  changes: Change[];
}

// If a directory has to be copied after all, the plan is made a second time, with every change.
const WORTHWHILE_SHARE = 0.25;

/** Whether nothing has to be checked about a new file, or done to it, except to put it in place. */
function isPlainNewFile({ kind, after, marks, linkTo }: Change): boolean {
  if (kind !== 'added' || marks !== undefined || linkTo !== undefined) return false;
  return !isDirectory(after) && after.links === 1 && !isClosed(after) && isMine(after);
}

/** Undefined if the bulk is too small a part to be worth setting aside. */
export async function setBulkAside(
  all: readonly Change[],
  untouchable: readonly string[],
): Promise<BulkSplit | undefined> {
  if (!all.some(createsDirectory)) return undefined;
  const split: BulkSplit = { changes: [], bulk: [] };
  const newDirectories = new Map<string, Change>();
  const needingChecks = new Set(untouchable.map(parentOf));
  await forEachYielding(all, (change) => {
    const directory = isPlainNewFile(change)
      ? newDirectories.get(parentOf(change.path))
      : undefined;
    if (directory && liesIn(change, directory.source)) {
      if (directory.entries !== undefined) directory.entries -= 1;
      split.bulk.push(change);
    } else if (
      createsDirectory(change) &&
      !hasHostSource(change) &&
      !needingChecks.has(change.path)
    ) {
      // A copy, since its `entries` will be lowered.
      const copy = { ...change };
      newDirectories.set(change.path, copy);
      split.changes.push(copy);
    } else {
      split.changes.push(change);
    }
  });
  return split.bulk.length > all.length * WORTHWHILE_SHARE ? split : undefined;
}
