// Notes for the review about changed files that have further hard links.
import { lstatSync } from 'node:fs';
import { raw } from '../../base/text/bytes.js';
import type { Disturbance } from '../../base/disturbance.js';
import { type Change, sourceOf } from '../../tree/model.js';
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

/** Without root, overlayfs splits the name that is changed off from the file's others. */
const isSplit = ({ before, after }: Change): boolean =>
  isHardLinked(before) && before?.links !== after?.links;

/** A copy-up keeps the host's access time, which is then older than the inode. A new file has its own. */
function isCopyUp(file: string): boolean {
  const { atimeMs, birthtimeMs } = lstatSync(raw(file));
  return birthtimeMs === 0 || atimeMs < birthtimeMs;
}

function describeSplit([first, ...more]: readonly Change[], consequence: string): string[] {
  if (!first) return [];
  const verb = more.length > 0 ? `and ${counted(more.length, 'more file')} have` : 'has';
  return [`${quotePath(first.path)} ${verb} other hard links, ${consequence}`];
}

/** To replace a file splits it on the host too. `directory` is what sources are relative to. */
export function findSplitLinks(changes: readonly Change[], directory: string): Disturbance[] {
  const written = changes.filter(
    (change) =>
      change.kind === 'modified' && isSplit(change) && isCopyUp(sourceOf({ directory }, change)),
  );
  const consequence =
    'which keep the old content: only as root can whatif follow a write through a hard link';
  return describeSplit(written, consequence).map((text) => ({ code: 'wrong-result', text }));
}

export const noteSharedMetadata = (changes: readonly Change[]): string[] =>
  describeSplit(
    changes.filter((change) => change.kind === 'metadata' && isSplit(change)),
    'which the commit gives the same mode and time, listed or not',
  );
