// `whatif summary`: lists a kept sandbox's changes. As grep does, it exits 1 if there are none.
import { select } from '../../changes/select.js';
import type { Handler } from '../context.js';
import { caveats } from '../reports.js';
import { printSummary } from '../summary.js';
import { checkpointOption } from '../timeline.js';

export const summary: Handler = async (context) => {
  const choice = await context.filters();
  const since = checkpointOption(context, 'since');
  const sandbox = await (await context.sandbox()).look(since);
  const set = await sandbox.changes();
  const changes = select(set.changes, choice);
  await printSummary(context, sandbox, changes);
  context.console.say(...caveats(sandbox));
  return changes.length > 0 ? 0 : 1;
};
