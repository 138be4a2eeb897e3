// `whatif path`: prints where an editor can open a frozen sandbox's project.
import type { Handler } from '../context.js';

export const path: Handler = async (context) => {
  const sandbox = await context.sandbox();
  context.console.print([await sandbox.projectPath()]);
  return 0;
};
