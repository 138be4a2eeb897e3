// The question that picking asks about each thing.
import type { Phrase } from '../../base/terminal/layout.js';
import { choose, type Option } from '../menu.js';
import type { Review } from '../review.js';

const OPTIONS = [
  { key: 'y', answer: 'yes', help: 'commit it' },
  { key: 'n', answer: 'no', help: 'leave it in the sandbox' },
  {
    key: 'a',
    answer: 'yes to all',
    help: 'yes to this and all the rest; in a folder or file, to the rest of that',
  },
  {
    key: 'l',
    answer: 'no to all',
    help: 'no to this and all the rest; in a folder or file, to the rest of that',
  },
  { key: 'd', answer: 'diff', help: 'show its diff' },
  { key: 'i', answer: 'into folder', help: 'decide about each thing in this folder' },
  { key: 'h', answer: 'hunks', help: 'decide about each hunk of this file' },
  { key: 'c', answer: 'checklist', help: 'search the whole list, and tick what to commit' },
  { key: 'e', answer: 'edit list', help: 'choose from the whole list in your editor' },
  { key: 'b', answer: 'back', help: 'forget these answers, and go back to the review' },
] as const satisfies readonly Option<string>[];

export type PickAnswer = (typeof OPTIONS)[number]['answer'];

/**
 * How a walk ends early: back to the review, away as with Ctrl-C, or with a list that answers
 * everything.
 */
export type Stop = 'back' | 'away' | 'listed';

const ALWAYS: readonly PickAnswer[] = ['yes', 'no', 'yes to all', 'no to all', 'back'];

export const LEGEND: Phrase[] = OPTIONS.map(({ key, answer }) => [`[${key}] ${answer} `, 'dim']);

/** `more` are the answers that apply here, besides those that always do. */
export async function askAbout(
  review: Review,
  what: string,
  more: readonly PickAnswer[],
): Promise<PickAnswer | 'away'> {
  const options = OPTIONS.filter(({ answer }) => ALWAYS.includes(answer) || more.includes(answer));
  return (
    (await choose(
      review,
      [[`Commit ${what}?`, 'blue'], [`[${options.map(({ key }) => key).join(',')},?]`]],
      options,
    )) ?? 'away'
  );
}
