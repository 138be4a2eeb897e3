// Leaves git's own files, logs, locks, caches and bare timestamps out of a diff on a terminal.
import { compareChanges, type Change } from '../tree/model.js';
import { counted } from '../base/text/units.js';
import { changesOf, type ReviewEntry } from './entries.js';

/** The note says what is left out, and how to see it. `diffLine` is the command for this diff. */
export function withoutBookkeeping(
  entries: readonly ReviewEntry[],
  diffLine: string,
): { changes: Change[]; note: string | undefined } {
  const kept = entries.filter(({ isBookkeeping }) => !isBookkeeping);
  const left = entries.length - kept.length;
  const note = `Bookkeeping is left out (${counted(left, 'change')}). To see some: ${diffLine} -- PATH`;
  return {
    changes: kept.flatMap(changesOf).sort(compareChanges),
    note: left > 0 ? note : undefined,
  };
}
