// `whatif summary`: lists the changes of a sandbox or commit. As grep does, it exits 1 at none.
import { partition } from '../../tree/select.js';
import type { Context, Handler } from '../context.js';
import { lookAt } from '../subject.js';
import { printSummary } from '../summary.js';
import { checkpointOption, runningNote } from '../timeline.js';

function formOf({ given }: Context): 'json' | 'paths' | 'lines' {
  if (given.json) return 'json';
  return given.null ? 'paths' : 'lines';
}

export const summary: Handler = async (context) => {
  const choice = await context.filters();
  const since = checkpointOption(context, 'since');
  const own = await context.ownSandbox('to look');
  if (own) {
    return (await own.show(formOf(context), since)) > 0 ? 0 : 1;
  }
  return lookAt(context, since, async (sandbox) => {
    const { chosen: changes } = partition(await sandbox.stream(), choice);
    context.console.say(...(await printSummary(context, sandbox, changes)));
    if (sandbox.state.running) context.console.say(runningNote(sandbox.label));
    return changes.length > 0 ? 0 : 1;
  });
};
