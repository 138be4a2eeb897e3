// Starts a command in the clone of a sandbox that is running, behind a fence with the same bounds.
import { WhatifError } from '../../base/errors.js';
import type { HelperEvent } from '../../base/helper/protocol.js';
import { withVariables } from '../../base/platform/own-process.js';
import type { Command, Reply, Running } from '../backend.js';
import { openFence } from '../fence/choose.js';
import { removeScratch } from '../fence/fence.js';
import type { Ticket } from '../live-view.js';
import { locateIn } from './live-view.js';

/** From outside the scope, the command starts in `mainDirectory`, where the sandbox's own did. `forward` takes the events that concern the sandbox as a whole. */
export async function joinClone(
  { bounds, roots, isFenced }: Extract<Ticket, { backend: 'clone' }>,
  given: Command,
  mainDirectory: string,
  forward: (event: HelperEvent) => void,
): Promise<Running & { reply: Reply }> {
  const cwd = locateIn(roots, given.cwd) ?? mainDirectory;
  let replyToLatest: Reply | undefined;
  const command: Command = {
    ...given,
    cwd,
    environment: withVariables(given.environment, { PWD: cwd }),
    onObstacle(obstacle, reply) {
      replyToLatest = reply;
      forward(obstacle);
    },
  };
  const fence = await openFence(command.stdio);
  try {
    if (isFenced && fence.protection.level === 'none') {
      const problem = `the sandbox has a fence, and this command would have none: ${fence.protection.gap}`;
      throw new WhatifError('NO_SANDBOX', problem, { hint: fence.protection.fix });
    }
    fence.check?.(command);
    const running = await fence.launch(command, { ...bounds, isJoined: true });
    const ended = running.ended.finally(() => removeScratch(fence)).finally(() => fence.close());
    return { ...running, watched: [], ended, reply: (reply) => replyToLatest?.(reply) };
  } catch (error) {
    fence.close();
    throw error;
  }
}
