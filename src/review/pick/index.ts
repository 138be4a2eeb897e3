// The p key, and --confirm: the user chooses among the changes.
import { type Impact, isAtLeast } from '../../explain/impact/levels.js';
import { showLines } from '../../base/terminal/terminal.js';
import { counted } from '../../base/text/units.js';
import { type ReviewEntry, shown } from '../entries.js';
import { layoutNow } from '../menu.js';
import { confirm } from '../question.js';
import type { Review } from '../review.js';
import { LEGEND } from './keys.js';
import { type Picked, Picks } from './picks.js';
import { Walk } from './walk.js';

const SHOWN_SURPRISES = 8;

/**
 * Asks once more if dependencies overrule an answer: `dragged` would be committed though refused,
 * and `dropped` left out though picked.
 */
async function acceptsSurprises(
  review: Review,
  dragged: readonly ReviewEntry[],
  dropped: readonly ReviewEntry[],
): Promise<boolean> {
  if (dragged.length + dropped.length === 0) return true;
  const layout = await layoutNow(review);
  const listed = (title: string, entries: readonly ReviewEntry[]): string[] =>
    entries.length === 0
      ? []
      : [
          ...layout.wrap([title, 'yellow']),
          ...entries
            .slice(0, SHOWN_SURPRISES)
            .map(
              ({ change }) =>
                `  ${layout.elide(shown(review.names.short(change.path)), layout.columns - 2)}`,
            ),
          ...(entries.length > SHOWN_SURPRISES
            ? [`  and ${counted(entries.length - SHOWN_SURPRISES, 'other')}`]
            : []),
        ];
  showLines([
    '',
    ...listed('What you picked needs these too:', dragged),
    ...listed('These stay in the sandbox, since they need something that you left out:', dropped),
  ]);
  return confirm('Go on?', review.signal);
}

/**
 * Asks about each change of at least `level`, and takes the others. "keep" if nothing is to be
 * committed.
 */
export async function pick(given: Review, level: Impact): Promise<Picked | 'back' | 'keep'> {
  // Their ratings follow the answers, which count for nothing if the user goes back.
  const review = { ...given, entries: given.entries.map((entry) => ({ ...entry })) };
  const picks = new Picks(review);
  const isAsked = ({ assessment }: ReviewEntry): boolean => isAtLeast(assessment.impact, level);
  picks.set(
    picks.open.filter((entry) => !isAsked(entry)),
    true,
  );
  const asked = picks.open.filter(isAsked);
  if (asked.length > 0) showLines((await layoutNow(review)).fill(LEGEND));
  let stop = await new Walk(review, picks, asked).start();
  while (stop !== 'back' && stop !== 'away') {
    const risen = await picks.rateAgain(level);
    if (risen.length === 0) break;
    const layout = await layoutNow(review);
    showLines(['', ...layout.wrap(['Without what you left out, these matter more:', 'yellow'])]);
    stop = await new Walk(review, picks, risen).start();
  }
  if (stop === 'back') return stop;
  const { picked, count, dragged, dropped } = picks.resolve();
  if (stop === 'away' || count + dropped.length === 0) return 'keep';
  if (!(await acceptsSurprises(review, dragged, dropped))) return 'back';
  return count > 0 ? picked : 'keep';
}
