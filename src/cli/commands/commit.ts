import { choose, givenPaths } from '../choice.js';
import type { Handler } from '../context.js';
import { lineFor } from '../hints.js';
import { reportCommit, reportPreview, withWaysOn } from '../reports.js';

/** More paths than this are not repeated in a hint. */
const FEW_PATHS = 8;

export const commit: Handler = async (context) => {
  const { given, console } = context;
  const paths = givenPaths(context);
  const sandbox = await context.sandbox();
  return sandbox.hold(async () => {
    const choice = await choose(context, paths, (await sandbox.changes()).changes);
    const manner = { force: given.force, keepOld: !given['no-undo'] };
    if (given['dry-run']) {
      reportPreview(context, await sandbox.preview({ ...choice, ...manner }));
      return 0;
    }
    const verdict = given.confirm
      ? await (
          await import('../confirming.js')
        ).confirmChanges(context, sandbox, choice, given.confirm)
      : 'all';
    if (verdict !== 'all' && typeof verdict === 'string') {
      console.say(
        `Nothing was committed. The sandbox is kept: ${lineFor(context, sandbox, 'review')}`,
      );
      return 1;
    }
    const committed = await sandbox
      .commit({ ...(verdict === 'all' ? choice : verdict), ...manner })
      .catch((error: unknown) => {
        const isRepeatable = verdict === 'all' && (paths?.length ?? 0) <= FEW_PATHS;
        throw sandbox.exists
          ? withWaysOn(
              context,
              sandbox,
              error,
              isRepeatable ? (paths ? ['--', ...paths] : []) : undefined,
            )
          : error;
      });
    reportCommit(context, sandbox, committed);
    const { record, changes, remaining } = committed;
    if (given.json)
      console.print([
        JSON.stringify({
          version: 1,
          commit: record?.id ?? null,
          committed: changes.length,
          remaining,
        }),
      ]);
    return 0;
  });
};
