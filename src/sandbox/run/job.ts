// Turns what a caller asks of a run into the job that a backend gets.
import type { Command, Controls, Descriptor, Job, Running } from '../../backends/backend.js';
import { canonical, isWithin } from '../../base/paths.js';
import type { Reporter } from '../../base/progress.js';
import { isMacOS } from '../../base/platform/index.js';
import { withVariables } from '../../base/platform/own-process.js';
import { runName } from '../../store/state.js';
import type { RunSettings } from '../options/run.js';
import type { StoredSandbox } from '../stored-sandbox.js';
import { accessFor } from './access.js';
import { checkUnchanged, resolveHidden, resolveShared, resolveUser } from './controls.js';
import { invocationOf } from './invocation.js';
import type { Trace } from './trace.js';

/**
 * Called when the command has started. `abort` ends it, and marks the run as aborted. The function
 * that the hook gives is awaited when the command has ended, before the scan.
 */
export type RunHook = (running: Running, abort: () => void) => (() => void | Promise<void>) | void;

/**
 * The user's settings (see options/run.ts), and what the command line or the library adds to them.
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
  /** The command gets a session of its own, with its stdout as the terminal. */
  ownSession?: boolean | undefined;
  /** What the command starts with, where that is not as in whatif's own process. */
  ignoredSignals?: readonly NodeJS.Signals[] | undefined;
  umask?: number | undefined;
  /** The default for `scope`, if it holds `cwd`. */
  preferredScope?: string | undefined;
  /** Asks the user where `unfenced` is needed and was not given. Without it, the answer is no. */
  allowUnfenced?: Controls['allowUnfenced'] | undefined;
  attend?: RunHook | undefined;
  /** Takes what only --verbose shows. */
  detail?: ((message: string) => void) | undefined;
}

export function commandOf(
  words: readonly string[],
  options: RunOptions,
  environment: readonly string[],
): Command {
  const { cwd, stdio, ownSession = false, ignoredSignals, umask } = options;
  const invocation = options.exact
    ? { arguments: [...words], fallback: [] }
    : invocationOf(words, environment);
  return {
    ...invocation,
    cwd,
    environment: [...environment],
    stdio,
    ownSession,
    ignoredSignals,
    umask,
  };
}

async function mayRunUnfenced(options: RunOptions, reason: string): Promise<boolean> {
  if (options.unfenced) return true;
  return options.allowUnfenced?.(reason) ?? false;
}

function scopesOf({
  cwd,
  scope,
  preferredScope,
}: RunOptions): Pick<Controls, 'scope' | 'preferredScope'> {
  const fits = preferredScope !== undefined && isWithin(cwd, preferredScope);
  return {
    scope: scope === undefined ? undefined : canonical(scope, cwd),
    preferredScope: fits ? preferredScope : undefined,
  };
}

/** Throws if a setting cannot be honoured. */
export async function describeJob(
  stored: StoredSandbox,
  words: readonly string[],
  options: RunOptions,
  trace: Trace | undefined,
): Promise<Job> {
  const { directory, store, state } = stored;
  const earlier = await stored.changes();
  const own = [store.path, directory];
  const account = options.user === undefined ? undefined : resolveUser(options.user);
  const environment = withVariables(options.environment, { ...account?.variables, WHATIF: '1' });
  const access = await accessFor({ ...options, environment }, own, state);
  const toHide = [...state.hidden, ...(options.hide ?? []), ...access.secrets];
  const hidden = resolveHidden(toHide, options.cwd);
  const sharedPaths = options.share?.filter((value) => !access.peers.includes(value)) ?? [];
  const shared = resolveShared(sharedPaths, options.cwd, [...own, ...hidden]);
  checkUnchanged([...hidden, ...shared], earlier.changes);

  return {
    directory,
    run: runName(state.run + 1),
    // A file written in this very millisecond was there before the run.
    since: Date.now() + 1,
    earlier,
    reporter: options,
    command: commandOf(words, options, access.environment),
    controls: {
      noNetwork: options.noNetwork === true || access.gateway !== undefined,
      gateway: access.gateway,
      hidden,
      shared,
      peers: access.peers,
      openPorts: isMacOS
        ? (await import('../network/peers.js')).openPortsFor(access.peers, environment)
        : undefined,
      persisted: access.persisted,
      identity: account?.identity ?? [],
      trace: trace?.add,
      ...scopesOf(options),
      allowUnfenced: (reason) => mayRunUnfenced(options, reason),
    },
    access: access.record,
    notesOnFailure: access.notesOnFailure,
    store,
    own,
    toCommit: options.toCommit ?? false,
  };
}
