// Starts a command in a sandbox that is running, through the helper's mode `join`.
import { WhatifError } from '../../base/errors.js';
import { findHelper } from '../../base/helper/locate.js';
import type { HelperEvent } from '../../base/helper/protocol.js';
import { HelperSession } from '../../base/helper/session.js';
import type { Command, Ending, Reply, Running } from '../backend.js';
import type { Ticket } from '../live-view.js';
import { commandFields, isEnding, noteEnding, runningUnder } from '../reports.js';
import { explainFailure, missingHelper } from './advice.js';

/** `forward` takes the events that concern the sandbox as a whole. */
export function joinOverlay(
  { request, identity, watch }: Extract<Ticket, { backend: 'overlay' }>,
  command: Command,
  forward: (event: HelperEvent) => void,
): Running & { reply: Reply } {
  const helper = findHelper();
  if (!helper) throw missingHelper();
  const ending: Ending = { exitCode: null, signal: null, leftovers: [] };
  const session = new HelperSession(helper, 'join', command.stdio, (event) =>
    isEnding(event) ? noteEnding(ending, event) : forward(event),
  );
  const [uid, ...groups] = identity;
  session.send([request]);
  session.send([
    { name: 'launch', ...commandFields(command), ...watch, uid, gid: groups[0], groups },
  ]);

  async function waitForEnd(): Promise<Ending> {
    const failure = await session.until('exited', 'killed');
    // By then it has given the terminal back.
    await session.hungUp;
    session.close();
    // The command's parent was killed with the sandbox.
    if (failure?.kind === 'vanished') return { ...ending, signal: 'SIGKILL' };
    if (!failure) return ending;
    const { message } = explainFailure(failure, request.userNamespace ? 'user' : 'root');
    throw new WhatifError('NO_SANDBOX', message);
  }

  return {
    ...runningUnder(session),
    watched: [],
    reply: (reply) => session.reply(reply),
    ended: waitForEnd(),
  };
}
