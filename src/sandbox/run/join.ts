// Runs a command beside the one that is running in a sandbox, with all of that one's limits.
import type { Command, Reply, Running } from '../../backends/backend.js';
import type { Outcome } from '../outcome.js';
import { commandOf } from './job.js';
import type { RunOptions } from '../options/given.js';
import { waitForEnd } from './wait.js';
import { withoutSecretVariables } from '../secrets/variables.js';
import type { HelperEvent } from '../../base/helper/protocol.js';
import { readValues } from '../../base/helper/spawn.js';
import { nameIn } from '../../base/platform/own-process.js';
import { askAndStay, type Endpoint } from '../running/client.js';
import type { Invitation, JoinedMessage, ToJoined } from '../running/protocol.js';

/** Behind an overlay, the command may be killed a moment before we are told why. */
const EXPLANATION_MS = 1500;

type JoinedRunning = Running & { reply: Reply };

export interface JoinedOutcome extends Outcome {
  /** The sandbox's own command ended first, and this one was ended with it. */
  hasSandboxEnded: boolean;
}

/** The caller's environment, changed as whatif changed that of the sandbox's own command. */
function environmentFor(own: readonly string[], invitation: Invitation): string[] {
  const { variables, dropped, access } = invitation;
  const replaced = new Set([...dropped, ...variables.map(nameIn)]);
  const allowed = access?.hideSecrets ? withoutSecretVariables(own, access.reveal ?? []) : own;
  return [...allowed.filter((entry) => !replaced.has(nameIn(entry))), ...variables];
}

async function start(
  { ticket, cwd }: Invitation,
  command: Command,
  forward: (event: HelperEvent) => void,
): Promise<JoinedRunning> {
  if (ticket.backend === 'clone') {
    const { joinClone } = await import('../../backends/clone/join.js');
    return joinClone(ticket, command, cwd, forward);
  }
  const { joinOverlay } = await import('../../backends/overlay/join.js');
  return joinOverlay(ticket, command, forward);
}

export async function joinRunning(
  endpoint: Endpoint,
  words: readonly string[],
  options: RunOptions,
): Promise<JoinedOutcome> {
  const { result: invitation, socket } = await askAndStay(endpoint, { verb: 'join' }, options);
  const tell = (message: JoinedMessage): void => void socket.write(`${JSON.stringify(message)}\n`);
  let running: JoinedRunning | undefined;
  let hasSandboxEnded = false;
  const sandboxEnd = new Promise<void>((resolve) => {
    readValues(socket, (value) => {
      const message = value as ToJoined;
      if ('assisted' in message) running?.reply(message.assisted);
      else resolve();
    });
    // Its whatif was killed.
    socket.once('close', () => resolve());
  }).then(() => {
    hasSandboxEnded = true;
  });
  try {
    const environment = environmentFor(options.environment, invitation);
    const command = commandOf(words, { ...options, umask: invitation.umask }, environment);
    running = await start(invitation, command, (event) => {
      if (event.event === 'sandbox-ended') hasSandboxEnded = true;
      else tell({ event });
    });
    tell({ started: { helperPid: running.helperPid, commandPid: running.commandPid } });
    void sandboxEnd.then(() => running?.stop());
    const outcome = await waitForEnd(running, options);

    if (outcome.signal === 'SIGKILL' && !outcome.stoppedBy && !hasSandboxEnded) {
      const timeout = new Promise((resolve) => setTimeout(resolve, EXPLANATION_MS).unref());
      await Promise.race([sandboxEnd, timeout]);
    }
    return { ...outcome, hasSandboxEnded };
  } finally {
    socket.removeAllListeners('close').end();
  }
}
