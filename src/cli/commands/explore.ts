// `whatif explore`: opens a shell in a new or a kept sandbox, and then the review. In a running
// one, the shell joins the command.
import { reviewersShell } from '../../review/editor.js';
import type { Handler } from '../context.js';
import { usageError } from '../parse.js';
import { runAndConclude } from './run.js';

export const explore: Handler = async (context) => {
  const { operands, given } = context;
  const [reference] = operands;
  const asksForAnother = given.directory ?? given.name ?? given['dry-run'];
  if (reference !== undefined && asksForAnother)
    throw usageError('explore', 'a SANDBOX to explore does not go with -N, --name or --dry-run');
  const sandbox = reference === undefined ? undefined : await context.sandbox();
  if (sandbox?.isRunning) return (await import('./join.js')).join(context, sandbox, []);
  context.console.say(
    'whatif: this shell is in a sandbox. Leave it with "exit" to review what changed.',
  );
  const { program, ...options } = reviewersShell();
  return runAndConclude(context, [program], options, sandbox);
};
