// Reaches a running sandbox from outside, as its owner.
import type { Socket } from 'node:net';
import { join } from 'node:path';
import type { Reporter } from '../base/progress.js';
import type { ChangeSet } from '../changes/model.js';
import type { StoredSandbox } from '../core/stored-sandbox.js';
import { readChanges } from '../store/change-file.js';
import { runName } from '../store/state.js';
import { askAndStay, type Endpoint, NotListening } from './client.js';
import { OUTER_SOCKET } from './protocol.js';

/** After its command, a run is scanned. That is not worth waiting for any longer than this. */
const PATIENCE_MS = 10_000;

/**
 * Gives what `action` does, or undefined if the run has ended before it could be asked.
 * `isRunning` must read the sandbox's state anew.
 */
export async function whileRunning<T>(
  stored: StoredSandbox,
  isRunning: () => boolean,
  action: (endpoint: Endpoint) => Promise<T>,
): Promise<{ result: T } | undefined> {
  const deadline = Date.now() + PATIENCE_MS;
  while (isRunning()) {
    const run = stored.state.running?.run ?? 0;
    const isSameRun = (): boolean => isRunning() && stored.state.running?.run === run;
    const socket = join(stored.directory, runName(run), OUTER_SOCKET);
    try {
      const mayAppear = (): boolean => isSameRun() && Date.now() < deadline;
      return { result: await action({ socket, mayAppear }) };
    } catch (error) {
      if (!(error instanceof NotListening) || isSameRun()) throw error;
    }
  }
  return undefined;
}

export interface Look {
  set: ChangeSet;
  notes: string[];
  /** Some of the set's sources last only until this is closed. */
  socket: Socket;
}

export async function look(
  { directory, store }: StoredSandbox,
  endpoint: Endpoint,
  reporter: Reporter,
): Promise<Look> {
  const { result, socket } = await askAndStay(endpoint, { verb: 'look' }, reporter);
  socket.unref();
  const set = await readChanges(result.list, directory);
  return { set: { ...set, restorations: store.at('restored') }, notes: result.notes, socket };
}
