import { select } from '../../changes/select.js';
import type { Handler } from '../context.js';
import { caveats } from '../reports.js';
import { printSummary } from '../summary.js';

export const summary: Handler = async (context) => {
  const choice = await context.filters();
  const sandbox = await context.sandbox();
  const changes = select((await sandbox.changes()).changes, choice);
  await printSummary(context, sandbox, changes);
  context.console.say(...caveats(sandbox));
  return changes.length > 0 ? 0 : 1;
};
