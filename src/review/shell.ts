// The shell of `whatif explore` and of the s key.
import { interactiveShell } from '../sandbox/invocation.js';
import { exactEnvironment, withVariables } from '../base/platform/own-process.js';

/**
 * With no history file: that would be a change in every review, and a conflict with the user's
 * other shells.
 */
export function reviewersShell(): { program: string; environment: readonly string[]; exact: true } {
  const environment = withVariables(exactEnvironment(), { HISTFILE: '' });
  return { program: interactiveShell(environment), environment, exact: true };
}
