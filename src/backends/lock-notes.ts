// A lock on the host's file does not hold for the sandbox's version of it. These notes name the
// files where that has let the command go ahead.
import { findLocked } from '../conflict/locks.js';
import { quotePath } from '../base/text/quote.js';
import type { Compared } from './scan/layer.js';

/** Bounds what the check adds to a scan. */
const MOST_CHECKED = 256;

/** For host paths that the command has used. */
export async function lockNotes(paths: readonly string[]): Promise<string[]> {
  if (paths.length === 0) return [];
  return [...(await findLocked(paths))].map(
    ([path, holder]) =>
      `${quotePath(path)} was locked on the host by ${holder}, and the command did not see that ` +
      'lock: run it again when that is done, or --share the file',
  );
}

/**
 * An exclusive lock by fcntl needs the file open for writing, which copies it up. Files that were
 * then left unchanged are the likeliest to be locks.
 */
export function lockNotesOfScan({ unchanged, changes }: Compared): Promise<string[]> {
  const paths: string[] = [];
  for (const list of [unchanged, changes]) {
    for (const { path, before, after } of list) {
      if (paths.length === MOST_CHECKED) break;
      if (before?.type === 'file' && after?.type === 'file') paths.push(path);
    }
  }
  return lockNotes(paths);
}
