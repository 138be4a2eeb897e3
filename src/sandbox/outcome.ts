// The one answer to "did the command succeed?", for a run that has just ended and for a stored one.
import type { Ending } from '../backends/backend.js';
import type { SandboxState } from '../store/state.js';

/** Why whatif itself ended a command: its time was up, or the caller asked. */
export type StopReason = 'timeout' | 'abort';

/** How a command ended. A sandbox's state has these fields for its latest command. */
export interface CommandEnd {
  exitCode: number | null;
  signal?: string | null | undefined;
  stoppedBy?: StopReason | undefined;
}

/** All that is known when a run has just ended. */
export interface Outcome extends Ending {
  stoppedBy: StopReason | undefined;
  /** The names of the leftovers that were ended at their work. */
  cutShort: string[];
  /** As `Prepared` has it. */
  isFenced?: boolean;
  /** A program such as sudo, which the command called and which could not become root. */
  refusedElevation?: string | undefined;
}

export type Failure =
  | { cause: StopReason }
  /** An older sandbox, or a run that was cut off, does not know which signal it was. */
  | { cause: 'signal'; signal: string | undefined }
  | { cause: 'status'; exitCode: number };

/** Undefined if the command succeeded. */
export function failureOf(end: CommandEnd, expectedStatus = 0): Failure | undefined {
  const { stoppedBy, exitCode, signal } = end;
  // A command can catch SIGTERM and exit with 0, though its work is half done.
  if (stoppedBy) return { cause: stoppedBy };
  if (signal || exitCode === null) return { cause: 'signal', signal: signal ?? undefined };
  return exitCode === expectedStatus ? undefined : { cause: 'status', exitCode };
}

/** For a sandbox's latest command. One that only merges other sandboxes has run none. */
export function storedFailure(state: Readonly<SandboxState>): Failure | undefined {
  return state.command.length === 0 ? undefined : failureOf(state);
}

/** Words to follow "the command". */
export function describeFailure(failure: Failure): string {
  switch (failure.cause) {
    case 'timeout':
      return 'ran out of time';
    case 'abort':
      return 'was aborted';
    case 'signal':
      return `was ended by ${failure.signal ?? 'a signal'}`;
    case 'status':
      return `failed with status ${failure.exitCode}`;
  }
}
