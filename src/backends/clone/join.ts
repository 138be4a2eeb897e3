// Starts a command in the clone of a sandbox that is running, behind a fence with the same bounds.
import { join } from 'node:path';
import { WhatifError } from '../../base/errors.js';
import { withVariables } from '../../base/platform/own-process.js';
import type { Command, Running } from '../backend.js';
import { openFence } from '../fence/choose.js';
import type { Ticket } from '../live-view.js';
import { locateIn } from './live-view.js';

/** From outside the scope, the command starts in `mainDirectory`, where the sandbox's own did. */
export async function joinClone(
  { bounds, roots, isFenced }: Extract<Ticket, { backend: 'clone' }>,
  given: Command,
  mainDirectory: string,
): Promise<Running> {
  const cwd = locateIn(roots, given.cwd) ?? mainDirectory;
  const command = { ...given, cwd, environment: withVariables(given.environment, { PWD: cwd }) };
  const fence = await openFence(command.stdio);
  try {
    if (isFenced && fence.protection.level === 'none') {
      const problem = `the sandbox has a fence, and this command would have none: ${fence.protection.gap}`;
      throw new WhatifError('NO_SANDBOX', problem, { hint: fence.protection.fix });
    }
    fence.check?.(command);
    // Without the helper, a fence ends every process whose variables lead into `run`. Those of the
    // sandbox's own command must go on.
    const running = await fence.launch(command, { ...bounds, run: join(bounds.run, 'joined') });
    return { ...running, watched: [], ended: running.ended.finally(() => fence.close()) };
  } catch (error) {
    fence.close();
    throw error;
  }
}
