// The review at the terminal, until the user has decided.
import { asWhatifError } from '../base/errors.js';
import { hasTerminal, showLines, withTerminal } from '../base/terminal/terminal.js';
import { counted } from '../base/text/units.js';
import { type Choice, partition, select } from '../tree/select.js';
import type { Sandbox } from '../sandbox/sandbox.js';
import { withoutBookkeeping } from '../review/entries.js';
import { askDecision } from '../review/menu.js';
import { pick } from '../review/pick/index.js';
import type { Picked } from '../review/pick/picks.js';
import { type Review, showChanges } from '../review/review.js';
import { reviewersShell } from '../review/editor.js';
import type { Context } from './context.js';
import { lineFor } from './hints.js';
import { runOptions } from './launch.js';
import { noteLinesOf } from '../sandbox/report.js';
import { mayRerun } from './rerun.js';
import { reviewFor, showOverview } from './screen.js';

/** "all" is all that was shown. "empty": a shell has taken every change back. */
export type Verdict =
  'all' | Picked | MergedChoice | 'discard' | 'rerun' | 'keep' | 'empty' | 'branch';

type MergedChoice = Choice & Pick<Review, 'resolutions' | 'joinsEqual'>;

export const canAsk = ({ signals }: Context): boolean => !signals.dismissed && hasTerminal();

/** With the run's -x and --hide and the present options, but with no time limit and no trace. */
async function openShell(context: Context, sandbox: Sandbox): Promise<void> {
  const { console, signals } = context;
  const { cwd, backend } = sandbox.state;
  const { program, ...shell } = reviewersShell();
  const options = {
    ...runOptions(context),
    ...shell,
    cwd,
    backend,
    aside: true,
    timeout: undefined,
    trace: undefined,
  };
  showLines(['This shell is in the sandbox. Leave it with "exit" to go back to the review.']);
  try {
    const attend: typeof options.attend = (running) => {
      console.clear();
      return signals.divert((name) => running.signal(name));
    };
    const { notRun } = await withTerminal((stdio) =>
      sandbox.run([program], { ...options, stdio, attend }),
    );
    if (notRun !== undefined) console.notice(notRun);
  } catch (error) {
    console.error(asWhatifError(error));
  }
}

/** Until an answer needs more than the pager. */
async function askUntilDecided(
  context: Context,
  sandbox: Sandbox,
  review: Review,
  choice: Choice,
): Promise<Verdict | 'back' | 'shell'> {
  const { confirm } = context.given;
  for (;;) {
    const decision = await askDecision(review);
    if (decision === 'no') return 'discard';
    if (decision === 'rerun' && !(await mayRerun(context, sandbox))) continue;
    const goesIntoDetail =
      decision === 'yes' ? confirm !== undefined : ['pick', 'merge'].includes(decision);
    if (goesIntoDetail && review.isAbridged) {
      const { changes } = await sandbox.changes();
      Object.assign(review, await reviewFor(context, sandbox, select(changes, choice)));
    }
    if (decision === 'yes') return confirm ? pick(review, confirm) : 'all';
    if (decision === 'pick') return pick(review, 'low');
    if (decision === 'merge') {
      const { mergeConflicts } = await import('../review/merge/index.js');
      const attempts = await sandbox.attemptMerges(choice);
      context.console.clear();
      return (await mergeConflicts(review, attempts)) ? 'back' : 'keep';
    }
    if (decision !== 'diff') return decision;
    const { changes, note } = await withoutBookkeeping(review, lineFor(context, sandbox, 'diff'));
    await showChanges(review, changes, note);
  }
}

/** A commit takes the merges that the user has accepted along. */
function withMerges(
  verdict: Verdict,
  choice: Choice,
  { resolutions, joinsEqual }: Review,
): Verdict {
  if (resolutions.size === 0 && !joinsEqual) return verdict;
  if (verdict === 'all') return { ...choice, resolutions, joinsEqual };
  return typeof verdict === 'string' ? verdict : { ...verdict, resolutions, joinsEqual };
}

/** `failure` says how the command failed, if it did. */
export async function converse(
  context: Context,
  sandbox: Sandbox,
  choice: Choice,
  failure: string | undefined,
): Promise<Verdict> {
  let review: Review | undefined;
  while (!context.signals.dismissed) {
    const set = await sandbox.stream();
    const all = set.changes;
    if (all.length === 0) return 'empty';
    review ??= await reviewFor(context, sandbox, partition(set, choice).chosen, true);
    const left = all.length - review.changes.length;
    const notes = [
      ...noteLinesOf(sandbox),
      ...(left > 0 ? [`${counted(left, 'change')} left out by the filters.`] : []),
    ];
    await showOverview(context, sandbox, review, notes, failure);
    const outcome = await askUntilDecided(context, sandbox, review, choice);
    if (outcome === 'back') continue;
    if (outcome !== 'shell') return withMerges(outcome, choice, review);
    await openShell(context, sandbox);
    review = undefined;
  }
  return 'keep';
}
