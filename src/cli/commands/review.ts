import { select } from '../../changes/select.js';
import { decide } from '../conclude.js';
import type { Handler } from '../context.js';
import { printSummary } from '../summary.js';

export const review: Handler = async (context) => {
  const { given, console } = context;
  const choice = await context.filters();
  const sandbox = await context.sandbox();
  return sandbox.hold(async () => {
    const { changes } = await sandbox.changes();
    // Unlike a run's, this sandbox was there before: a dry run leaves it there.
    if (given['dry-run']) await printSummary(context, sandbox, select(changes, choice));
    else if (given.keep) console.print([sandbox.directory]);
    else {
      if (changes.length === 0) console.say(`The sandbox ${sandbox.label} has no changes.`);
      // With no exit code, the command was ended by a signal, or the sandbox is a merger of others.
      const { exitCode, command } = sandbox.state;
      const ending = await decide(
        context,
        sandbox,
        choice,
        exitCode ?? (command.length > 0 ? 'a signal' : 0),
      );
      if (ending === 'unasked' || ending === 'refused') return 1;
    }
    return 0;
  });
};
