// Works out what a rewind must do: the paths at which two snapshots differ, and what is to be at
// each.
import { comparePaths, parentOf } from '../../base/paths.js';
import { type Change, sourceOf } from '../../tree/model.js';
import type { Snapshot } from '../checkpoints/snapshot.js';
import { looksAlike } from '../checkpoints/versions.js';
import { statAll } from '../../base/fs/batch.js';
import { isDirectory, sameMtime, type Stat } from '../../base/fs/stat.js';

/** What is to be at a path. */
export interface Wanted {
  path: string;
  stat: Stat;
  /** Where its content is. */
  file: string;
  /** Undefined for the host's version. */
  change: Change | undefined;
}

function haveSameResult(a: Change | undefined, b: Change | undefined): boolean {
  if (!a || !b) return false;
  if (!a.after || !b.after) return a.after === b.after;
  if (!looksAlike(a.after, b.after)) return false;
  if (!isDirectory(a.after)) return a.source === b.source && a.linkTo === b.linkTo;
  return sameMtime(a.after, b.after);
}

/** Parents first. */
export function differingPaths(a: Snapshot, b: Snapshot): string[] {
  const paths = new Set([...a.changes.keys(), ...b.changes.keys()]);
  return [...paths]
    .filter((path) => !haveSameResult(a.changes.get(path), b.changes.get(path)))
    .sort(comparePaths);
}

export async function findWanted(
  paths: readonly string[],
  to: Snapshot,
): Promise<Map<string, Wanted>> {
  const host = await statAll(paths.filter((path) => !to.changes.has(path)));
  const all = new Set(paths);
  const wanted = new Map<string, Wanted>();
  const isInDirectory = (path: string): boolean => {
    const parent = parentOf(path);
    if (all.has(parent)) return isDirectory(wanted.get(parent)?.stat);
    return !to.changes.has(parent) || isDirectory(to.changes.get(parent)?.after);
  };
  for (const path of paths) {
    const change = to.changes.get(path);
    const stat = change ? change.after : host.get(path);
    if (!stat || (!change && parentOf(path) !== path && !isInDirectory(path))) continue;
    wanted.set(path, { path, stat, change, file: change ? sourceOf(to, change) : path });
  }
  return wanted;
}
