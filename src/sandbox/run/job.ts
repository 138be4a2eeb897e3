// Turns what a caller asks of a run into the job that a backend gets.
import type { Command, Controls, Job } from '../../backends/backend.js';
import { canonical, isWithin } from '../../base/paths.js';
import { isMacOS } from '../../base/platform/index.js';
import { withVariables } from '../../base/platform/own-process.js';
import { runName } from '../../store/state.js';
import { refuseLost } from '../../tree/borrowed.js';
import type { RunOptions } from '../options/given.js';
import type { StoredSandbox } from '../stored-sandbox.js';
import { accessFor } from './access.js';
import {
  checkUnchanged,
  checkUnmoved,
  resolveHidden,
  resolveShared,
  resolveUser,
} from './controls.js';
import { invocationOf } from '../invocation.js';
import type { Trace } from './trace.js';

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
  const earlier = await stored.stream();
  refuseLost(earlier.changes);
  const own = [store.path, directory];
  const account = options.user === undefined ? undefined : resolveUser(options.user);
  const environment = withVariables(options.environment, { ...account?.variables, WHATIF: '1' });
  const access = await accessFor({ ...options, environment }, own, state);
  const hidden = resolveHidden(access.hidden, options.cwd);
  const sharedPaths = options.share?.filter((value) => !access.peers.includes(value)) ?? [];
  const shared = resolveShared(sharedPaths, options.cwd, [...own, ...hidden]);
  checkUnchanged([...hidden, ...shared], earlier.changes);
  checkUnmoved(hidden, earlier.changes);
  if (state.frozen && options.hideSecrets && !state.access?.hideSecrets)
    await (await import('../frozen/project.js')).checkNoLostSecret(stored);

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
      profile: options.profile,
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
