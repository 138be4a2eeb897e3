// Lets the user pick single hunks of one edited text file.
import { applyHunks, hunkLines, type TextDiff } from '../../explain/diff/hunks.js';
import { textDiff } from '../../explain/diff/text.js';
import { isHardLinked } from '../../base/fs/stat.js';
import { showLines } from '../../base/terminal/terminal.js';
import { paintLine } from '../../explain/diff/paint.js';
import type { ReviewEntry } from '../entries.js';
import type { Review } from '../review.js';
import { askAbout, type Stop } from './keys.js';
import type { Picks } from './picks.js';

/**
 * Undefined unless it is text that was edited. A part of a hard-linked file would split its names
 * from each other.
 */
export async function hunksOf(
  { set, resolutions }: Review,
  { change }: ReviewEntry,
): Promise<TextDiff | undefined> {
  const { kind, before, after, movedFrom } = change;
  if (kind !== 'modified' || movedFrom !== undefined || isHardLinked(before) || isHardLinked(after))
    return undefined;
  if (resolutions.has(change)) return undefined;
  const diff = await textDiff(set, change);
  return diff?.hunks.length ? diff : undefined;
}

export async function pickHunks(
  review: Review,
  picks: Picks,
  entry: ReviewEntry,
  diff: TextDiff,
): Promise<Stop | undefined> {
  const { hunks } = diff;
  const taken: boolean[] = [];
  for (const hunk of hunks) {
    if (taken.length === hunks.length) break;
    showLines([...hunkLines(diff, hunk)].map((line) => paintLine(line, review.palette)));
    const answer = await askAbout(review, `hunk ${taken.length + 1} of ${hunks.length}`, []);
    if (answer === 'back' || answer === 'away') return answer;
    const count = answer.endsWith('all') ? hunks.length - taken.length : 1;
    for (let done = 0; done < count; done++) taken.push(answer.startsWith('yes'));
  }
  if (taken.includes(true) && taken.includes(false))
    picks.takePart(
      entry,
      applyHunks(diff, (_, index) => taken[index] === true),
    );
  else picks.set([entry], taken.includes(true));
  return undefined;
}
