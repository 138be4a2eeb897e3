// A lock on the host's file does not hold for the sandbox's version of it. This names the
// files where that has let the command go ahead.
import type { Disturbance } from '../base/disturbance.js';
import { quotePath } from '../base/text/quote.js';
import { findLocked } from '../conflict/locks.js';
import { indexOf } from '../tree/stream.js';
import type { Compared } from './scan/layer.js';

/** Bounds what the check adds to a scan. */
const MOST_CHECKED = 256;

/** For host paths that the command has used. Where it `onlyShared`, so may the host. */
export async function heldLocks(
  paths: readonly string[],
  onlyShared: ReadonlySet<string> = new Set(),
): Promise<Disturbance[]> {
  if (paths.length === 0) return [];
  return [...(await findLocked(paths))]
    .filter(([path, { isShared }]) => !(isShared && onlyShared.has(path)))
    .map(([path, { holder }]) => ({
      code: 'held-lock',
      path,
      text:
        `${quotePath(path)} was locked on the host by ${holder}, and the command did not see that ` +
        'lock: run it again when that is done, or --share the file',
    }));
}

/**
 * An exclusive lock by fcntl needs the file open for writing, which copies it up. Files that were
 * then left unchanged are the likeliest to be locks.
 */
export function heldLocksOfScan({ unchanged, changes }: Compared): Promise<Disturbance[]> {
  const paths: string[] = [];
  for (const list of [unchanged, indexOf(changes)]) {
    for (const { path, before, after } of list) {
      if (paths.length === MOST_CHECKED) break;
      if (before?.type === 'file' && after?.type === 'file') paths.push(path);
    }
  }
  return heldLocks(paths);
}
