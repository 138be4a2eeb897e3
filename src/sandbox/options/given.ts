// All that a caller can ask of one run.
import type { Controls, Descriptor, Running } from '../../backends/backend.js';
import type { Reporter } from '../../base/progress.js';
import type { RunSettings } from './run.js';

/**
 * Called when the command has started. `abort` ends it, and marks the run as aborted. The function
 * that the hook gives is awaited when the command has ended, before the scan.
 */
export type RunHook = (running: Running, abort: () => void) => (() => void | Promise<void>) | void;

/**
 * The user's settings (see run.ts), and what the command line or the library adds to them.
 */
export interface RunOptions extends RunSettings, Reporter {
  /** Canonical. */
  cwd: string;
  /** As NAME=value. */
  environment: readonly string[];
  stdio: Descriptor[];
  /** The words are a program and its arguments, even if there is only one. */
  exact?: boolean | undefined;
  /** For the review's shell: the sandbox keeps the command and the outcome of the run before. */
  aside?: boolean | undefined;
  /** A commit is to follow, with no question asked, if the command succeeds. */
  toCommit?: boolean | undefined;
  /** Nothing is to reach the host, not even an agent's login or conversations. */
  isDryRun?: boolean | undefined;
  /** The command gets a session of its own, with its stdout as the terminal. */
  ownSession?: boolean | undefined;
  /** What the command starts with, where that is not as in whatif's own process. */
  ignoredSignals?: readonly NodeJS.Signals[] | undefined;
  umask?: number | undefined;
  /** `frozen` comes from a profile or a file, so the run goes on if that cannot be. */
  freezesIfPossible?: boolean | undefined;
  /** The default for `scope`, if it holds `cwd`. */
  preferredScope?: string | undefined;
  /** Asks the user where `unfenced` is needed and was not given. Without it, the answer is no. */
  allowUnfenced?: Controls['allowUnfenced'] | undefined;
  attend?: RunHook | undefined;
  /** Takes what only --verbose shows. */
  detail?: ((message: string) => void) | undefined;
}
