// `whatif checkpoint`: marks a sandbox's present state, and prints the number.
import type { Handler } from '../context.js';
import { timelineSandbox } from '../timeline.js';

export const checkpoint: Handler = async (context) => {
  const sandbox = await timelineSandbox(context);
  const number = await sandbox.checkpoint(context.given.message ?? '');
  context.console.print([String(number)]);
  return 0;
};
