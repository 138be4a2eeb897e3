// Questions with several answers, and the review's own.
import { describe } from '../base/errors.js';
import { Layout, type Phrase } from '../base/terminal/layout.js';
import { showLines, terminalSize } from '../base/terminal/terminal.js';
import type { Conflict } from '../conflict/model.js';
import { conflictLines, watchConflicts } from './conflicts.js';
import { ask } from './question.js';
import type { Review } from './review.js';

export interface Option<Answer extends string> {
  key: string;
  answer: Answer;
  help: string;
}

export const layoutNow = ({ palette }: Pick<Review, 'palette'>): Promise<Layout> =>
  Layout.of(terminalSize().columns, palette);

/** "?" explains the options. Undefined if the user left, as with Ctrl-C. */
export async function choose<Answer extends string>(
  review: Pick<Review, 'palette' | 'signal'> & { onShown?: () => void },
  prompt: Phrase[],
  options: readonly Option<Answer>[],
  enter?: Answer,
): Promise<Answer | undefined> {
  const keys = Object.fromEntries<Answer | 'help'>([
    ...options.map(({ key, answer }) => [key, answer] as const),
    ['?', 'help'],
  ]);
  for (;;) {
    const layout = await layoutNow(review);
    const answer = await ask({
      prompt: `${layout.fill(prompt).join('\n')} `,
      keys,
      enter,
      signal: review.signal,
      onShown: review.onShown,
    });
    if (answer !== 'help') return answer;
    showLines(
      options.flatMap(({ key, help }) =>
        layout
          .wrap([help], '     ')
          .map((line, index) =>
            index > 0 ? line : `  ${layout.paint([key, 'bold'])}${line.slice(3)}`,
          ),
      ),
    );
  }
}

const DECISIONS = [
  { key: 'y', answer: 'yes', label: '[y]es', help: 'commit these changes' },
  {
    key: 'n',
    answer: 'no',
    label: '[n]o, discard',
    help: 'discard the sandbox, with all that is in it',
  },
  { key: 'd', answer: 'diff', label: '[d]iff', help: 'show the changes line by line' },
  {
    key: 'p',
    answer: 'pick',
    label: '[p]ick',
    help: 'choose what to commit; the rest stays in the sandbox',
  },
  {
    key: 's',
    answer: 'shell',
    label: '[s]hell',
    help: 'open a shell in the sandbox, and come back here',
  },
  {
    key: 'm',
    answer: 'merge',
    label: '[m]erge',
    help: "merge each conflicting file with the host's version",
  },
  {
    key: 'r',
    answer: 'rerun',
    label: '[r]erun',
    help: 'discard the sandbox, and run the command again on the host as it is now',
  },
  {
    key: 'b',
    answer: 'branch',
    label: '[b]ranch',
    help: 'bring the work home as a git branch; your files and the sandbox stay as they are',
  },
  {
    key: 'k',
    answer: 'keep',
    label: '[k]eep',
    help: 'keep the sandbox for later; so do Enter and Ctrl-C',
  },
] as const;

export type MenuAnswer = (typeof DECISIONS)[number]['answer'];

/** "merge" and "rerun" are offered only at a conflict. */
function decisionsFor({ conflicts, branch }: Review): (typeof DECISIONS)[number][] {
  const isOffered: Partial<Record<MenuAnswer, boolean>> = {
    merge: conflicts.some(({ change, unit }) => change && unit !== 'database'),
    rerun: conflicts.length > 0,
    branch: branch !== undefined,
  };
  return DECISIONS.filter(({ answer }) => isOffered[answer] ?? true);
}

export const questionFor = (review: Review): Phrase[] => [
  ['Commit these changes?', 'bold'],
  ...decisionsFor(review).map(({ label }): Phrase => [label]),
];

/** Asks until there is an answer, or a conflict arises. */
async function askWhileWatching(review: Review): Promise<MenuAnswer | Conflict[]> {
  const interruption = new AbortController();
  let arisen: Conflict[] | undefined;
  let failure: unknown;
  let watching: Promise<(() => Promise<void>) | void> | undefined;
  const onNew = (conflicts: Conflict[]): void => {
    arisen = conflicts;
    interruption.abort();
  };
  const onFailure = (error: unknown): void => {
    failure = error;
  };
  // Only once the question stands, which must not wait for the watch.
  const onShown = (): void => {
    watching ??= watchConflicts(review, onNew, onFailure).catch(onFailure);
  };
  const leave = (): void => interruption.abort();
  review.signal?.addEventListener('abort', leave);
  if (review.signal?.aborted) leave();
  const asking = { palette: review.palette, signal: interruption.signal, onShown };
  const answer = await choose(asking, questionFor(review), decisionsFor(review), 'keep');
  review.signal?.removeEventListener('abort', leave);
  const stopWatching = await watching;
  await stopWatching?.();
  if (failure) showLines([`whatif: the host was not watched for conflicts: ${describe(failure)}`]);
  return answer ?? arisen ?? 'keep';
}

export async function askDecision(review: Review): Promise<MenuAnswer> {
  for (;;) {
    const outcome = await askWhileWatching(review);
    if (typeof outcome === 'string') return outcome;
    showLines(conflictLines(review, await layoutNow(review), outcome));
  }
}
