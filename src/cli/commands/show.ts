// `whatif show`: the whole review as text, with no question.
import { partition } from '../../tree/select.js';
import type { Handler } from '../context.js';
import { printWholeReview } from '../screen.js';
import { runningNote } from '../timeline.js';

export const show: Handler = async (context) => {
  const choice = await context.filters();
  const own = await context.ownSandbox('to look');
  if (own) {
    // A review reads the host's files, which may be hidden from the command.
    await own.show('lines');
    return 0;
  }
  return (await context.sandbox()).look(undefined, async (sandbox) => {
    await printWholeReview(context, sandbox, partition(await sandbox.stream(), choice).chosen);
    if (sandbox.state.running) context.console.say(runningNote(sandbox.label));
    return context.signals.interrupt ?? 0;
  });
};
