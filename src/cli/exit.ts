// How the process ends.
import { constants } from 'node:os';
import type { Outcome } from '../sandbox/outcome.js';
import { isWindows } from '../base/platform/index.js';

/** An exit status, or the signal to die of. */
export type Status = number | NodeJS.Signals;

const TIMED_OUT = 124;

/** A run ends as its command did. */
export function statusOf({ stoppedBy, signal, exitCode }: Outcome): Status {
  return stoppedBy === 'timeout' ? TIMED_OUT : (signal ?? exitCode ?? 1);
}

// Dying of one of these would write a core file of whatif, into the real directory.
const DUMPS_CORE = /^SIG(QUIT|ILL|TRAP|ABRT|IOT|BUS|FPE|SEGV|XCPU|XFSZ|SYS)$/;
/** How long something that was left open may keep the process alive. */
const LINGER_MS = 100;

/**
 * process.exit() hangs for good if one of V8's compiler threads is waiting for a garbage collection
 * just then (nodejs/node#54918). From Node 24 on, running out of work is a safe way to end. Before
 * that it is no safer.
 */
function exit(code: number): void {
  if (parseInt(process.versions.node) < 24) process.exit(code);
  process.exitCode = code;
  setTimeout(() => process.exit(code), LINGER_MS).unref();
}

export function exitWith(status: Status): void {
  if (typeof status === 'number') return exit(status);
  if (!isWindows && !DUMPS_CORE.test(status)) {
    // Removing the last listener brings back the default action, even for what Node ignores.
    if (status !== 'SIGKILL') process.on(status, () => {}).removeAllListeners(status);
    process.kill(process.pid, status);
  }
  exit(128 + constants.signals[status]);
}
