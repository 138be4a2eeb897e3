import { choose, givenPaths } from '../choice.js';
import type { Handler } from '../context.js';
import { reportCommit, reportPreview } from '../reports.js';

export const commit: Handler = async (context) => {
  const { given } = context;
  const paths = givenPaths(context);
  const sandbox = await context.sandbox();
  return sandbox.hold(async () => {
    const choice = await choose(context, paths, (await sandbox.changes()).changes);
    const options = { ...choice, force: given.force, keepOld: !given['no-undo'] };
    if (given['dry-run']) {
      reportPreview(context, await sandbox.preview(options));
      return 0;
    }
    const committed = await sandbox.commit(options);
    reportCommit(context, sandbox, committed);
    const { record, changes, remaining } = committed;
    if (given.json) context.console.print([JSON.stringify({ version: 1, commit: record?.id ?? null, committed: changes.length, remaining })]);
    return 0;
  });
};
