// The whole review as text: all the rows that it needs, and no question.
import { alertsOf, noteLinesOf, type Subject } from '../sandbox/report.js';
import { overview } from './overview/index.js';
import type { Review } from './review.js';

/** Off a terminal, no line is broken or shortened. */
const ANY_WIDTH = 1e6;

/** `listing` is the command that lists every change. */
export function wholeReview(
  subject: Subject,
  review: Review,
  { columns = ANY_WIDTH, listing }: { columns?: number | undefined; listing?: string } = {},
): Promise<string[]> {
  const [alerts, notes] = [alertsOf(subject), noteLinesOf(subject)];
  return overview(review, { columns, rows: Infinity, alerts, notes, listing });
}
