// Notes for the review about changed files that have further hard links.
import type { Disturbance } from '../../base/disturbance.js';
import type { Change, ChangeKind } from '../../tree/model.js';
import { isHardLinked } from '../../base/fs/stat.js';
import { quotePath } from '../../base/text/quote.js';
import { counted } from '../../base/text/units.js';

const MOST_NOTES = 3;

/** A changed file, with how many of its other names were not found. */
export interface UnlistedLinks {
  path: string;
  count: number;
}

/** As root, a change reaches the names that the review cannot list. */
export function noteUnlistedLinks(files: readonly UnlistedLinks[]): string[] {
  const notes = files.map(({ path, count }) => {
    const links = counted(count, 'more hard link');
    return `${quotePath(path)} has ${links}, not listed, that will change with it`;
  });
  if (notes.length <= MOST_NOTES) return notes;
  const shown = notes.slice(0, MOST_NOTES - 1);
  const rest = counted(notes.length - shown.length, 'more file');
  return [...shown, `${rest} have hard links that are not listed`];
}

/**
 * Without root, overlayfs splits the written name off from the file's others, and cannot say
 * whether the command meant that.
 */
function describeSplit(changes: Iterable<Change>, kind: ChangeKind, consequence: string): string[] {
  let first: string | undefined;
  let more = -1;
  for (const { path, before, after, kind: own } of changes) {
    if (own !== kind || !isHardLinked(before) || before?.links === after?.links) continue;
    first ??= path;
    more++;
  }
  if (first === undefined) return [];
  const verb = more > 0 ? `and ${counted(more, 'more file')} have` : 'has';
  return [`${quotePath(first)} ${verb} other hard links, ${consequence}`];
}

export const findSplitLinks = (changes: Iterable<Change>): Disturbance[] =>
  describeSplit(
    changes,
    'modified',
    'which keep the old content: only as root can whatif follow a write through a hard link',
  ).map((text) => ({ code: 'wrong-result', text }));

export const noteSharedMetadata = (changes: Iterable<Change>): string[] =>
  describeSplit(
    changes,
    'metadata',
    'which the commit gives the same mode and time, listed or not',
  );
