// One run of a command in a sandbox: prepare, launch, wait, scan.
import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import type {
  Command,
  Controls,
  Descriptor,
  Ending,
  Job,
  Prepared,
  Running,
  Scanned,
} from '../../backends/backend.js';
import { loadBackend, prepareBackend } from '../../backends/choose.js';
import type { BackendChoice } from '../../backends/registry.js';
import { asWhatifError } from '../../base/errors.js';
import { canonical } from '../../base/paths.js';
import { checkAborted, type Reporter } from '../../base/progress.js';
import { removeTree } from '../../fs/batch.js';
import { bootId, withVariables } from '../../platform/own-process.js';
import { runName, type SandboxState } from '../../store/state.js';
import { raw } from '../../text/bytes.js';
import type { StoredSandbox } from '../stored-sandbox.js';
import { checkUnchanged, resolveHidden, resolveShared, resolveUser } from './controls.js';
import { invocationOf } from './invocation.js';
import { Trace } from './trace.js';

export interface RunOptions extends Reporter {
  /** Canonical. */
  cwd: string;
  /** As NAME=value. */
  environment: readonly string[];
  stdio: Descriptor[];
  /** The words are a program and its arguments, even if there is only one. */
  exact?: boolean | undefined;
  /** A look around from the review: the sandbox stays known by the command before. */
  aside?: boolean | undefined;
  /** A commit is to follow, with no question asked, if the command succeeds. */
  toCommit?: boolean | undefined;
  ownSession?: boolean | undefined;
  backend?: BackendChoice | undefined;
  scope?: string | undefined;
  allowUnfenced?: Controls['allowUnfenced'] | undefined;
  noNetwork?: boolean | undefined;
  hide?: readonly string[] | undefined;
  share?: readonly string[] | undefined;
  user?: string | undefined;
  /** A file to write the trace to. */
  trace?: string | undefined;
  /** In milliseconds. */
  timeout?: number | undefined;
  /** Called when the command has started. What it gives is awaited when the command has ended, before the scan. */
  attend?: ((running: Running) => (() => void | Promise<void>) | void) | undefined;
}

export interface Outcome extends Ending {
  timedOut: boolean;
  /** Ended by the caller's signal. */
  aborted: boolean;
}

// setTimeout fires at once for anything longer.
const LONGEST_TIMER = 2 ** 31 - 1;
const union = (...lists: (readonly string[])[]): string[] => [...new Set(lists.flat())];

async function describeJob(
  stored: StoredSandbox,
  words: readonly string[],
  options: RunOptions,
  trace: Trace | undefined,
): Promise<Job> {
  const { cwd, stdio, ownSession = false, toCommit = false } = options;
  const { directory, store, state } = stored;
  const earlier = await stored.changes();
  const own = [store.path, directory];
  const account = options.user === undefined ? undefined : resolveUser(options.user);
  const hidden = union(resolveHidden([...state.hidden, ...(options.hide ?? [])], cwd));
  const shared = resolveShared(options.share ?? [], cwd, [...own, ...hidden]);
  checkUnchanged([...hidden, ...shared], earlier.changes);

  const environment = withVariables(options.environment, { ...account?.variables, WHATIF: '1' });
  const invocation = options.exact
    ? { arguments: [...words], fallback: [] }
    : invocationOf(words, environment);
  const command: Command = { ...invocation, cwd, environment, stdio, ownSession };
  const controls: Controls = {
    noNetwork: options.noNetwork ?? false,
    hidden,
    shared,
    identity: account?.identity ?? [],
    trace: trace?.add,
    scope: options.scope === undefined ? undefined : canonical(options.scope, cwd),
    allowUnfenced: options.allowUnfenced ?? (() => Promise.resolve(false)),
  };
  // A file written in this very millisecond was there before the run.
  return {
    directory,
    run: runName(state.run + 1),
    since: Date.now() + 1,
    earlier,
    reporter: options,
    command,
    controls,
    own,
    toCommit,
  };
}

async function attend(
  running: Running,
  { attend: hook, timeout, signal }: RunOptions,
): Promise<Outcome> {
  const why = { timedOut: false, aborted: false };
  const stop = (reason: keyof typeof why) => (): void => {
    why[reason] = true;
    running.stop();
  };
  const timer =
    timeout === undefined
      ? undefined
      : setTimeout(stop('timedOut'), Math.min(timeout, LONGEST_TIMER));
  const abort = stop('aborted');
  signal?.addEventListener('abort', abort);
  if (signal?.aborted) abort();
  const leave = hook?.(running);
  try {
    return { ...(await running.ended), ...why };
  } finally {
    clearTimeout(timer);
    signal?.removeEventListener('abort', abort);
    await leave?.();
  }
}

async function saveScan(
  stored: StoredSandbox,
  { set, notes }: Scanned,
  update: Partial<SandboxState>,
): Promise<void> {
  const { state } = stored;
  await stored.save(set, {
    ...state,
    ...update,
    notes,
    run: state.running?.run ?? state.run,
    running: undefined,
  });
}

async function prepare(stored: StoredSandbox, job: Job, options: RunOptions): Promise<Prepared> {
  const directory = join(job.directory, job.run);
  // Even a run that never starts may have linked to the sources, which moves their ctime.
  stored.isFresh = false;
  await stored.tidy();
  mkdirSync(raw(directory), 0o700);
  try {
    return await prepareBackend(options.backend ?? 'auto', job);
  } catch (error) {
    await removeTree(directory);
    throw asWhatifError(error, 'NO_SANDBOX');
  }
}

/** Call with the sandbox's lock. */
export async function runIn(
  stored: StoredSandbox,
  words: readonly string[],
  options: RunOptions,
): Promise<Outcome> {
  const trace =
    options.trace === undefined ? undefined : new Trace(canonical(options.trace, options.cwd));
  let prepared: Prepared | undefined;
  try {
    const job = await describeJob(stored, words, options, trace);
    prepared = await prepare(stored, job, options);
    checkAborted(options);
    const { state } = stored;
    stored.write({
      ...state,
      ...(options.aside ? {} : { cwd: options.cwd, command: [...words], exitCode: null }),
      time: Date.now(),
      backend: prepared.backend,
      running: { run: state.run + 1, since: job.since },
      unflushedBoot: state.unflushedBoot ?? bootId(),
      hidden: job.controls.hidden,
      shared: union(state.shared, job.controls.shared),
    });
    if (prepared.holdsEarlier && state.count > 0)
      await removeTree(join(job.directory, runName(state.run)));

    const launched = prepared;
    const outcome = await attend(await launched.launch(), options).catch(async (error: unknown) => {
      // The command never started, so the sandbox is as it was, though its files have moved to this run.
      if (asWhatifError(error).code === 'NO_SANDBOX')
        await saveScan(stored, { ...(await launched.scan()), notes: state.notes }, state);
      throw error;
    });
    // An abort has ended the command. What it did until then is still read, and kept.
    job.reporter = { ...options, signal: undefined };
    const { set, notes, isFresh = false } = await prepared.scan();
    const scanned = { set, notes: options.aside ? union(state.notes, notes) : notes };
    await saveScan(stored, scanned, {
      exitCode: options.aside ? state.exitCode : outcome.exitCode,
      connections: union(state.connections, trace?.peers ?? []),
    });
    // While a question waits for its answer, somebody might reach into the store.
    stored.isFresh = isFresh && job.toCommit;
    trace?.save();
    return outcome;
  } finally {
    prepared?.close();
    trace?.close();
  }
}

/** For a sandbox whose whatif was killed during a run. Call with its lock. */
export async function salvage(stored: StoredSandbox, reporter: Reporter): Promise<void> {
  const { running, backend } = stored.state;
  if (!running) return;
  const site = {
    directory: stored.directory,
    run: runName(running.run),
    since: running.since,
    earlier: await stored.changes(),
    reporter,
  };
  const scanned = await (await loadBackend(backend)).rescan(site);
  if (scanned)
    await saveScan(
      stored,
      { ...scanned, notes: [...scanned.notes, 'the command was cut off before its end'] },
      {},
    );
  else
    stored.write({
      ...stored.state,
      running: undefined,
      notes: ['the last command was cut off, and its changes are lost'],
    });
  await stored.flush();
}
