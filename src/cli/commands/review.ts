// whatif review: the review of a sandbox that was kept.
import { paletteFor } from '../../base/terminal/colour.js';
import { hasTerminal } from '../../base/terminal/terminal.js';
import { counted, formatAge } from '../../base/text/units.js';
import { partition } from '../../tree/select.js';
import type { Sandbox } from '../../sandbox/sandbox.js';
import { chooseFromList } from '../../review/checklist.js';
import { type Kept, keptSandboxes, labelOf } from '../../store/catalog.js';
import { decide } from '../conclude.js';
import type { Context, Handler } from '../context.js';
import { commandText } from '../reports.js';
import { printSummary } from '../summary.js';

/** Asks which, if several are kept from here and a question is to follow. Undefined for none. */
async function chooseSandbox(context: Context): Promise<Sandbox | undefined> {
  const { given, operands, store, cwd, signals } = context;
  if (operands.length > 0 || given.yes || given.keep || given['dry-run'] || !hasTerminal())
    return context.sandbox();
  const candidates = keptSandboxes(store)
    .filter(({ state }) => state.cwd === cwd)
    .reverse();
  if (candidates.length < 2) return context.sandbox();
  const describe = (kept: Kept): string => {
    const { time, count, command } = kept.state;
    const age = `${formatAge(Date.now() - time)} ago`;
    return [labelOf(store, kept), age, counted(count, 'change'), commandText(command)].join('  ');
  };
  const chosen = await chooseFromList({
    title: 'Which sandbox?',
    help: 'Type to search. Arrows: move. Enter: review. Esc: leave.',
    items: candidates,
    labelOf: describe,
    palette: paletteFor(given.color, true),
    signal: signals.signal,
  });
  const kept = chosen === 'back' ? undefined : chosen?.[0];
  return kept && context.sandbox(kept.directory);
}

export const review: Handler = async (context) => {
  const { given, console } = context;
  const choice = await context.filters();
  const sandbox = await chooseSandbox(context);
  if (!sandbox) return 0;
  const status = await sandbox.hold(async () => {
    const set = await sandbox.stream();
    // Unlike a run's, this sandbox was there before: a dry run leaves it there.
    if (given['dry-run'])
      console.say(...(await printSummary(context, sandbox, partition(set, choice).chosen)));
    else if (given.keep) console.print([sandbox.directory]);
    else {
      if (set.changes.length === 0) console.say(`The sandbox ${sandbox.label} has no changes.`);
      const ending = await decide(context, sandbox, choice);
      if (ending === 'rerun') return ending;
      if (ending === 'unasked' || ending === 'refused') return 1;
    }
    return 0;
  });
  return status === 'rerun' ? (await import('./run.js')).runAgain(context, sandbox) : status;
};
