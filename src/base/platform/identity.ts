// Tells this boot from the last, and a process from a later one that has the same id.
import { codeOf } from '../errors.js';
import { isLinux } from './index.js';
import { readProcLink } from './linux.js';
import { system } from './system.js';

/** The start time of a process that runs, but cannot be asked. Stored in locks. */
const UNKNOWN_START = '0';

let thisBoot: string | undefined;
let ownStart: string | undefined;

/** Changes when the machine restarts. Empty where that cannot be known. */
export function bootId(): string {
  thisBoot ??= system.bootId() ?? '';
  return thisBoot;
}

/** Names the set of process ids that we see. Empty where a machine has only one. */
export const pidNamespace = (): string => readProcLink('self/ns/pid') ?? '';

function exists(pid: number): boolean {
  try {
    process.kill(pid, 0);
    return true;
  } catch (error) {
    return codeOf(error) === 'EPERM';
  }
}

function lookUpStartTime(pid: number): string | undefined {
  if (isLinux) return system.startTime(pid);
  // Elsewhere the question costs a process, which is spared for one that is plainly gone.
  return exists(pid) ? (system.startTime(pid) ?? UNKNOWN_START) : undefined;
}

/** Digits that differ for a later process with the same id. Undefined if the process is gone. */
export function processStartTime(pid: number): string | undefined {
  if (pid !== process.pid) return lookUpStartTime(pid);
  ownStart ??= lookUpStartTime(pid);
  return ownStart;
}

/** Whether the process that `processStartTime` gave this time for still runs. In doubt, it does. */
export function isStillRunning(pid: number, startTime: string | undefined): boolean {
  const now = processStartTime(pid);
  if (now === undefined) return false;
  return now === startTime || now === UNKNOWN_START || startTime === UNKNOWN_START;
}
