// Reaches a running sandbox from outside, as its owner.
import type { Socket } from 'node:net';
import { join } from 'node:path';
import type { Reporter } from '../../base/progress.js';
import type { StreamedSet } from '../../tree/stream.js';
import type { RunOptions } from '../options/given.js';
import type { StoredSandbox } from '../stored-sandbox.js';
import { streamChanges } from '../../store/change-file.js';
import { localHolderOf } from '../../store/lock.js';
import { lockDirectory, runName } from '../../store/state.js';
import { ask, askAndStay, type Endpoint, NotListening } from '../running/client.js';
import type { JoinedOutcome } from './join.js';
import { OUTER_SOCKET, type Request, type Results } from '../running/protocol.js';

/** Nobody listens while a run is scanned, which takes this long for a million changes. */
const PATIENCE_MS = 60_000;

export interface Look {
  set: StreamedSet;
  notes: string[];
  /** Some of the set's sources last only until this is closed. */
  socket: Socket;
}

/** Each method gives undefined if the run has ended before it could be asked. */
export class RunningSandbox {
  constructor(
    private readonly stored: StoredSandbox,
    private readonly reporter: Reporter,
  ) {}

  /** The number of the run that is under way just now. */
  #currentRun(): number | undefined {
    this.stored.reload();
    return this.stored.isRunning ? this.stored.state.running?.run : undefined;
  }

  async #reach<T>(action: (endpoint: Endpoint) => Promise<T>): Promise<T | undefined> {
    const deadline = Date.now() + PATIENCE_MS;
    const owner = (): number | undefined => localHolderOf(lockDirectory(this.stored.directory));
    while (true) {
      const run = this.#currentRun();
      if (run === undefined) return undefined;
      const socket = join(this.stored.directory, runName(run), OUTER_SOCKET);
      const mayAppear = (): boolean => this.#currentRun() === run && Date.now() < deadline;
      try {
        return await action({ socket, mayAppear, owner });
      } catch (error) {
        if (!(error instanceof NotListening) || this.#currentRun() === run) throw error;
      }
    }
  }

  ask<R extends Request>(request: R): Promise<Results[R['verb']] | undefined> {
    return this.#reach((endpoint) => ask(endpoint, request, this.reporter));
  }

  look(verb: 'look' | 'lend' = 'look'): Promise<Look | undefined> {
    const { directory, store } = this.stored;
    return this.#reach(async (endpoint) => {
      const { result, socket } = await askAndStay(endpoint, { verb }, this.reporter);
      socket.unref();
      const set = await streamChanges(result.list, directory, result.count);
      return { set: { ...set, restorations: store.at('restored') }, notes: result.notes, socket };
    });
  }

  async join(words: readonly string[], options: RunOptions): Promise<JoinedOutcome | undefined> {
    const { joinRunning } = await import('./join.js');
    return this.#reach((endpoint) =>
      joinRunning(endpoint, words, { ...this.reporter, ...options }),
    );
  }
}
