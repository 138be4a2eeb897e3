// One run of a command in a sandbox: prepare, launch, wait, scan.
import { existsSync, mkdirSync } from 'node:fs';
import { join } from 'node:path';
import type { Disturbance } from '../../base/disturbance.js';
import { asWhatifError } from '../../base/errors.js';
import { canonical } from '../../base/paths.js';
import { checkAborted, type Reporter } from '../../base/progress.js';
import { removeTree } from '../../base/fs/batch.js';
import { bootId } from '../../base/platform/own-process.js';
import { raw } from '../../base/text/bytes.js';
import type { Job, Scanned } from '../../backends/backend.js';
import type { Prepared } from '../../backends/interface.js';
import { prepareBackend } from '../../backends/choose.js';
import type { FrozenProject } from '../../backends/frozen/project.js';
import { readGitStart } from '../../git/start.js';
import { readChanges } from '../../store/change-file.js';
import { runsOf } from '../../store/contents.js';
import { PRIVATE_LIST, runName, type SandboxState } from '../../store/state.js';
import { gotThrough } from '../connections.js';
import { followObstacles } from '../obstacles/index.js';
import { failureOf, type Outcome } from '../outcome.js';
import type { PrivateChanges } from '../private/index.js';
import type { StoredSandbox } from '../stored-sandbox.js';
import { disturbancesAfter } from '../verdict.js';
import { refuseLost } from '../../tree/borrowed.js';
import type { StreamedSet } from '../../tree/stream.js';
import type * as Frozen from './frozen.js';
import { describeJob } from './job.js';
import { limitsToStore, withLimits } from './limits.js';
import type { RunOptions } from '../options/given.js';
import { Reachable } from './reachable.js';
import { rescan } from './rescan.js';
import { Trace } from './trace.js';
import { processNames, waitForEnd } from './wait.js';

export type { Outcome, RunOptions };

const NOT_COMPARED =
  'the comparison was interrupted, so some files that are listed as changed may only have been rewritten or moved';

const loadFrozen = (): Promise<typeof Frozen> => import('./frozen.js');

const union = (...lists: (readonly string[])[]): string[] => [...new Set(lists.flat())];

/** What the state says of a command that has not ended. It stays so if whatif is killed. */
function commandToStore(words: readonly string[], options: RunOptions): Partial<SandboxState> {
  return {
    cwd: options.cwd,
    command: [...words],
    user: options.user,
    exitCode: null,
    signal: undefined,
    stoppedBy: undefined,
  };
}

function endToStore({ exitCode, signal, stoppedBy }: Outcome): Partial<SandboxState> {
  return { exitCode, signal: signal ?? undefined, stoppedBy };
}

/** Undefined unless this run or an earlier one keeps something private. Adds to the job. */
async function privateChangesFor(
  job: Job,
  stored: StoredSandbox,
  options: RunOptions,
): Promise<PrivateChanges | undefined> {
  if (!options.private && !stored.state.private) return undefined;
  return (await import('../private/index.js')).PrivateChanges.addTo(job, stored, options);
}

/** Makes the run's directory, and has a backend get ready in it. */
async function prepare(
  stored: StoredSandbox,
  job: Job,
  options: RunOptions,
  project: FrozenProject | undefined,
): Promise<Prepared> {
  const directory = join(job.directory, job.run);
  // Even a run that never starts may have linked to the sources, which moves their ctime.
  stored.isFresh = false;
  await stored.tidy();
  mkdirSync(raw(directory), 0o700);
  try {
    const choice = options.backend ?? 'auto';
    if (!project) return await prepareBackend(choice, job);
    const { prepareFrozen } = await loadFrozen();
    return await prepareFrozen(project, job, (inner) => prepareBackend(choice, inner));
  } catch (error) {
    await removeTree(directory);
    throw asWhatifError(error, 'NO_SANDBOX');
  }
}

/** Stores that a run has begun, so that `salvage` finds its changes if whatif is killed. */
function markRunning(
  stored: StoredSandbox,
  job: Job,
  { isDryRun }: RunOptions,
  update: Partial<SandboxState>,
): void {
  const { state } = stored;
  stored.write({
    ...state,
    ...update,
    time: Date.now(),
    running: { run: state.run + 1, since: job.since, isDryRun },
    unflushedBoot: state.unflushedBoot ?? bootId(),
    access: job.access?.(),
    hidden: job.controls.hidden,
    shared: union(state.shared, job.controls.shared),
  });
}

/** Makes what the scan found the sandbox's changes, and marks the run as over. */
async function saveScan(
  stored: StoredSandbox,
  { set, notes, commitWarnings }: Scanned<StreamedSet>,
  update: Partial<SandboxState> = {},
): Promise<void> {
  const { state } = stored;
  const hasChanges = set.changes.length > 0;
  const run = state.running?.run ?? state.run;
  const privateList = join(stored.directory, runName(run), PRIVATE_LIST);
  await stored.save(set, {
    ...state,
    ...update,
    notes,
    commitWarnings: hasChanges ? (commitWarnings ?? state.commitWarnings) : undefined,
    run,
    privateRun: state.private && existsSync(raw(privateList)) ? run : undefined,
    running: undefined,
  });
}

async function scanWork(
  prepared: Prepared,
  job: Job,
  privateChanges: PrivateChanges | undefined,
): Promise<Scanned<StreamedSet>> {
  const scanned = await prepared.scan();
  return privateChanges?.setAside(scanned, job) ?? scanned;
}

/** `before` is the sandbox's state from before this run. */
async function launchAndWait(
  stored: StoredSandbox,
  job: Job,
  prepared: Prepared,
  options: RunOptions,
  before: SandboxState,
  privateChanges: PrivateChanges | undefined,
): Promise<Outcome> {
  const reachable = new Reachable(stored, job, prepared, options, privateChanges);
  await reachable.beforeLaunch();
  const running = await prepared.launch();
  reachable.afterLaunch(running);
  try {
    return await waitForEnd(running, options).finally(() => reachable.close());
  } catch (error) {
    // The command never started. So the sandbox is as it was, though its files have moved to this
    // run.
    if (asWhatifError(error).code === 'NO_SANDBOX')
      await saveScan(
        stored,
        { ...(await scanWork(prepared, job, privateChanges)), notes: before.notes },
        before,
      );
    throw error;
  }
}

/** False if the run's files are whole, as they are unless a rewind has stopped halfway. */
async function abandonBrokenRewind(stored: StoredSandbox): Promise<boolean> {
  const checkpoint = stored.state.running?.rewindsFrom;
  if (checkpoint === undefined) return false;
  const { abandonRewind } = await import('../checkpoints/restore.js');
  if (stored.state.frozen) await (await loadFrozen()).markBehind(stored);
  await abandonRewind(stored, checkpoint);
  return true;
}

function endedAtWork({ cutShort }: Outcome): Disturbance[] {
  if (cutShort.length === 0) return [];
  const text = `${processNames(cutShort)} had not finished, and had to be ended: have the command wait for it, or end it`;
  return [{ code: 'ended-process', text }];
}

/** Call with the sandbox's lock. */
export async function runIn(
  stored: StoredSandbox,
  words: readonly string[],
  given: RunOptions,
): Promise<Outcome> {
  const options = withLimits(given, stored.state);
  const { cwd, aside } = options;
  const trace = options.trace === undefined ? undefined : new Trace(canonical(options.trace, cwd));
  let prepared: Prepared | undefined;
  try {
    const job = await describeJob(stored, words, options, trace);
    const earlierWork = job.earlier.changes;
    const privateChanges = await privateChangesFor(job, stored, options);
    const explainObstacles = followObstacles(job);
    const project = options.frozen
      ? await (await loadFrozen()).holdStill(stored, job, options)
      : undefined;
    const { count, gitStart: earlierStart } = stored.state;
    const gitStart = project
      ? earlierStart
      : readGitStart(cwd, count > 0 ? earlierStart : undefined);
    prepared = await prepare(stored, job, options, project);
    checkAborted(options);
    // The host may have written to an original while it was being copied.
    refuseLost(job.earlier.changes);

    const before = stored.state;
    const command = aside
      ? {}
      : { ...commandToStore(words, options), ...limitsToStore(options, before) };
    markRunning(stored, job, options, {
      ...command,
      gitStart,
      backend: prepared.backend,
      private: privateChanges?.rules,
    });
    for (const run of prepared.holdsEarlier ? runsOf(before) : [])
      await removeTree(join(job.directory, runName(run)));
    const outcome = await launchAndWait(stored, job, prepared, options, before, privateChanges);
    if (await abandonBrokenRewind(stored)) return { ...outcome, stoppedBy: 'abort' };

    // An abort has ended the command. What it did until then is still read, and kept.
    // The scan gives up only its long comparisons, and takes those files for different.
    const haste = { signal: options.signal, hasSkipped: false };
    job.reporter = { ...options, signal: undefined, haste };
    const obstacles = await explainObstacles(prepared);
    const scanned = await scanWork(prepared, job, privateChanges);
    const missed = outcome.exitCode && !aside ? (job.notesOnFailure ?? []) : [];
    const skipped = haste.hasSkipped ? [NOT_COMPARED] : [];
    const notes = union(aside ? before.notes : [], obstacles.notes, scanned.notes, missed, skipped);
    const disturbances = await disturbancesAfter(before.disturbances, {
      command: words,
      aside,
      failure: failureOf(outcome),
      disturbances: [
        ...obstacles.disturbances
          .filter((each) => privateChanges?.concernsWork(each) ?? true)
          .filter((each) => !gotThrough(each, obstacles.connections)),
        ...endedAtWork(outcome),
        ...(scanned.disturbances ?? []),
      ],
      hasWorked: async () =>
        (await import('./work.js')).hasWorked(earlierWork, scanned.set.changes, cwd),
    });
    const access = job.access?.(obstacles.connections);
    const end = aside ? {} : endToStore(outcome);
    await saveScan(stored, { ...scanned, notes }, { ...end, disturbances, access });
    // While a question waits for its answer, somebody might reach into the store.
    stored.isFresh = scanned.isFresh === true && job.toCommit;
    trace?.save();
    return {
      ...outcome,
      refusedElevation: obstacles.refusedElevation,
      isFenced: prepared.isFenced,
    };
  } finally {
    prepared?.close();
    trace?.close();
  }
}

/** Reads the changes of a run whose whatif was killed. Call with the sandbox's lock. */
export async function salvage(stored: StoredSandbox, reporter: Reporter): Promise<void> {
  const { directory, state } = stored;
  const { running, timeline } = state;
  if (!running) return;
  if (timeline) {
    const { flushCheckpoints } = await import('../checkpoints/record.js');
    await stored.markingFailedFlush(() => flushCheckpoints(directory, timeline.checkpoints));
  }
  if (await abandonBrokenRewind(stored)) return;
  const { restsOn } = running;
  const run = runName(running.run);
  const privateChanges =
    state.private &&
    new (await import('../private/index.js')).PrivateChanges(stored, state.private, running);
  const work = await (restsOn ? readChanges(join(directory, restsOn), directory) : stored.stream());
  const earlier = (await privateChanges?.addEarlier(work, [], state, reporter)) ?? work;
  const site = { directory, run, since: running.since, earlier, reporter };
  const found = await rescan(stored, { ...site, isPrivate: privateChanges?.has });
  if (found) {
    const scanned = (await privateChanges?.setAside(found, { run })) ?? found;
    const notes = [...scanned.notes, 'the command was cut off before its end'];
    const disturbances = await disturbancesAfter(state.disturbances, {
      command: state.command,
      failure: { cause: 'signal', signal: undefined },
      disturbances: scanned.disturbances ?? [],
      hasWorked: () => Promise.resolve(true),
    });
    await saveScan(stored, { ...scanned, notes }, { disturbances });
  } else {
    const notes = ['the last command was cut off, and its changes are lost'];
    stored.write({ ...stored.state, running: undefined, notes });
  }
  await stored.flush();
}
