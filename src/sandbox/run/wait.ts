// Waits for a command that has started, and for the work that outlives it. Ends both when the time
// is up or the caller aborts.
import type { Running } from '../../backends/backend.js';
import { describe } from '../../base/errors.js';
import { visible } from '../../base/text/quote.js';
import { listed } from '../../base/text/units.js';
import type { Outcome, StopReason } from '../outcome.js';
import type { RunOptions } from '../options/given.js';

/** setTimeout fires at once for anything longer. */
const LONGEST_TIMER_MS = 2 ** 31 - 1;
const MOST_NAMED = 8;
const ENDING_SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP', 'SIGQUIT'];

export const processNames = (names: readonly string[]): string =>
  listed([...new Set(names)], MOST_NAMED, visible);

/** Once the command itself has ended: waits for what is still at work, and then ends the rest. */
class Leftovers {
  #waiting: AbortController | undefined;
  #isInterrupted = false;
  #atWork: Promise<string[]> | undefined;

  constructor(
    private readonly running: Running,
    notice: RunOptions['notice'],
  ) {
    const onWaiting = (names: string[]): void =>
      notice?.(`waiting for what the command left at work: ${processNames(names)}. Ctrl-C ends it`);
    void running.outlived.then((list) => {
      const { signal } = (this.#waiting = new AbortController());
      this.#atWork = import('./leftovers.js')
        .then(({ waitForWork }) => waitForWork({ list, onWaiting, signal }))
        .catch((error: unknown) => [`some that could not be looked at (${describe(error)})`])
        .finally(() => running.stop());
    });
  }

  /** The command is there to take a signal. After its end, a signal ends the wait. */
  signal(name: NodeJS.Signals): void {
    if (!this.#atWork) return this.running.signal(name);
    if (!ENDING_SIGNALS.includes(name)) return;
    this.#isInterrupted = true;
    this.#waiting?.abort();
  }

  /** Call when no process is left. `ended` are those that were there when whatif stopped waiting. */
  async cutShort(ended: readonly string[]): Promise<string[]> {
    this.#waiting?.abort();
    // Ctrl-C also goes to the processes, which may have died of it.
    return this.#isInterrupted || ended.length > 0 ? ((await this.#atWork) ?? []) : [];
  }
}

export async function waitForEnd(
  running: Running,
  options: Pick<RunOptions, 'attend' | 'timeout' | 'signal' | 'notice'>,
): Promise<Outcome> {
  const { attend, timeout, signal } = options;
  let stoppedBy: StopReason | undefined;
  const abort = (): void => {
    stoppedBy = 'abort';
    running.stop();
  };
  const timeOut = (): void => {
    stoppedBy ??= 'timeout';
    running.stop();
  };

  // A timeout of 0 means none.
  const timer = timeout ? setTimeout(timeOut, Math.min(timeout, LONGEST_TIMER_MS)) : undefined;
  signal?.addEventListener('abort', abort);
  if (signal?.aborted) abort();
  const leftovers = new Leftovers(running, options.notice);
  const detach = attend?.({ ...running, signal: (name) => leftovers.signal(name) }, abort);
  try {
    const ending = await running.ended;
    const cutShort = await leftovers.cutShort(ending.leftovers);
    return { ...ending, stoppedBy, cutShort: stoppedBy ? [] : cutShort };
  } finally {
    clearTimeout(timer);
    signal?.removeEventListener('abort', abort);
    await detach?.();
  }
}
