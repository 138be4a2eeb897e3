// Waits for a command that has started, and ends it when its time is up or the caller aborts.
import type { Running } from '../../backends/backend.js';
import type { Outcome, StopReason } from '../outcome.js';
import type { RunOptions } from './job.js';

/** setTimeout fires at once for anything longer. */
const LONGEST_TIMER_MS = 2 ** 31 - 1;

export async function waitForEnd(
  running: Running,
  { attend, timeout, signal }: Pick<RunOptions, 'attend' | 'timeout' | 'signal'>,
): Promise<Outcome> {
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
  const detach = attend?.(running, abort);
  try {
    const ending = await running.ended;
    return { ...ending, stoppedBy };
  } finally {
    clearTimeout(timer);
    signal?.removeEventListener('abort', abort);
    await detach?.();
  }
}
