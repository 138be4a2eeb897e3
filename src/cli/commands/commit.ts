// `whatif commit`: applies a kept sandbox's changes, or some of them, without a review.
import { commitManner, confirmIfAsked, isCommit } from '../../sandbox/policy.js';
import { choose, givenPaths } from '../choice.js';
import { reviewerFor } from '../conclude.js';
import type { Context, Handler } from '../context.js';
import type { Committed } from '../../sandbox/commit.js';
import { lineFor } from '../hints.js';
import { alertsOf } from '../../sandbox/report.js';
import { reportCommit, reportPreview, withNextSteps } from '../reports.js';

/** More paths than this are not repeated in a hint. */
const FEW_PATHS = 8;

/** The words that name the same paths again. Undefined if there are too many. */
function wordsFor(paths: readonly string[] | undefined): string[] | undefined {
  if (!paths) return [];
  return paths.length <= FEW_PATHS ? ['--', ...paths] : undefined;
}

function printJson({ console }: Context, { record, changes, remaining }: Committed): void {
  const result = { version: 1, commit: record?.id ?? null, committed: changes.length, remaining };
  console.print([JSON.stringify(result)]);
}

export const commit: Handler = async (context) => {
  const { given, console } = context;
  const paths = givenPaths(context);
  const sandbox = await context.sandbox();
  if (given.branch !== undefined) {
    const { commitAsBranch } = await import('../branch.js');
    await commitAsBranch(context, sandbox, given.branch, paths);
    return 0;
  }
  const hold = (action: () => Promise<number>): Promise<number> =>
    paths ? sandbox.holdForPart(action) : sandbox.hold(action);
  return hold(async () => {
    const changes = paths ? (await sandbox.stream()).changes : [];
    const choice = await choose(context, paths, changes);
    console.say(...alertsOf(sandbox));
    if (given['dry-run']) {
      reportPreview(context, await sandbox.preview({ ...choice, ...commitManner(given) }));
      return 0;
    }

    const decision = await confirmIfAsked(given, reviewerFor(context, sandbox, choice));
    if (!isCommit(decision)) {
      const review = lineFor(context, sandbox, 'review');
      console.say(`Nothing was committed. The sandbox is kept: ${review}`);
      return 1;
    }

    const chosen = decision === 'all' ? choice : decision;
    let committed: Committed;
    try {
      committed = await sandbox.commit({ ...chosen, ...commitManner(given) });
    } catch (error) {
      if (!sandbox.exists) throw error;
      const sameChoice = decision === 'all' ? wordsFor(paths) : undefined;
      throw await withNextSteps(context, sandbox, error, sameChoice);
    }
    reportCommit(context, sandbox, committed);
    if (given.json) printJson(context, committed);
    return 0;
  });
};
