// Checkpoints and rewinds of a sandbox in which no command runs. Call each with the sandbox's lock.
// ../running/ has those of a running one.
import type { ProgressMonitor } from '../../base/progress.js';
import { openSources } from '../../tree/sources.js';
import type { StoredSandbox } from '../stored-sandbox.js';
import { relocatedIn } from '../../store/relocated.js';
import { type CheckpointRecord, NO_TIMELINE, type Timeline } from '../../store/timeline.js';
import { ChangeCollector, type StreamedSet } from '../../tree/stream.js';
import { differences, sizeBetween, type StepSize } from './difference.js';
import { flushCheckpoints, storeStep, withCheckpoint } from './record.js';
import { loadTarget, restore } from './restore.js';
import { type Snapshot, snapshotOf } from './snapshot.js';
import { type Restored, restoredBy, stepBack } from './step-back.js';
import { loadStored, provenanceOf, writeStep } from './steps.js';
import { thin } from './thin.js';

export interface Rewound {
  /** The checkpoint that the sandbox is at now. */
  to: number;
  /** The checkpoint of what it has left. */
  from: number;
  /** How many of its changes take back what was committed after that checkpoint. */
  uncommitted: number;
  /** Undefined if the sandbox was at that checkpoint already. */
  restored?: Restored;
}

export const BEFORE_REWIND = 'before a rewind';

const timelineOf = ({ state }: Pick<StoredSandbox, 'state'>): Timeline =>
  state.timeline ?? NO_TIMELINE;
const isPending = ({ step }: CheckpointRecord): boolean => step === undefined;
const isPresent = (sandbox: Pick<StoredSandbox, 'state'>, number: number): boolean =>
  timelineOf(sandbox).checkpoints.some((each) => each.number === number && isPending(each));

async function presentOf(stored: StoredSandbox): Promise<Snapshot> {
  const set = await stored.stream();
  return snapshotOf(set, relocatedIn(set));
}

function addPending(stored: StoredSandbox, text: string, size: StepSize): number {
  const timeline = withCheckpoint(timelineOf(stored), { text, ...size });
  const headRevision = stored.state.revision;
  stored.write({ ...stored.state, timeline: { ...timeline, headRevision } });
  return timeline.head;
}

/** `previous` is what the head holds, if that is at hand. */
async function sizeOfStep(stored: StoredSandbox, previous?: StreamedSet): Promise<StepSize> {
  const { checkpoints, head } = timelineOf(stored);
  if (checkpoints.some(isPending)) return { changes: 0, bytes: 0 };
  const from = previous ? await snapshotOf(previous) : (await loadTarget(stored, head)).snapshot;
  const [some] = from.changes.keys();
  if (some === undefined) return { changes: stored.state.count, bytes: stored.state.bytes };
  return sizeBetween(from, await snapshotOf(await stored.stream()), false);
}

/**
 * Gives the new checkpoint's number. `previous` is what the latest one holds, if that is at hand.
 */
export async function checkpoint(
  stored: StoredSandbox,
  text: string,
  previous?: StreamedSet,
): Promise<number> {
  const number = addPending(stored, text, await sizeOfStep(stored, previous));
  await thin(stored);
  return number;
}

/** Copies what the pending checkpoints hold. Call it before anything changes the sandbox. */
export async function storePending(stored: StoredSandbox, monitor: ProgressMonitor): Promise<void> {
  const { directory, state } = stored;
  const timeline = timelineOf(stored);
  const [first, ...repeats] = timeline.checkpoints.filter(isPending);
  if (!first) return;

  await openSources(await stored.stream());
  const { snapshot: base } = await loadStored(directory, timeline, first.base);
  const provenance = provenanceOf(state);
  const job = { base, number: first.number, provenance, monitor };
  const { id } = await storeStep(await presentOf(stored), job);
  const nothing = { removedPaths: [], changes: [], removedDetails: [], details: [], provenance };
  const repeatId = repeats.length > 0 ? await writeStep(directory, nothing) : undefined;

  const checkpoints = timeline.checkpoints.map((each) =>
    isPending(each) ? { ...each, step: each === first ? id : repeatId } : each,
  );
  const stepsOfPending = checkpoints.filter(({ number }) => number >= first.number);
  await stored.markingFailedFlush(() => flushCheckpoints(directory, stepsOfPending));
  stored.write({ ...state, timeline: { ...timeline, checkpoints } });
}

/** The number of a checkpoint that holds the sandbox as it is. One is made if there is none. */
async function checkpointOfPresent(
  stored: StoredSandbox,
  present: Snapshot,
  monitor: ProgressMonitor,
): Promise<number> {
  const { checkpoints, head } = timelineOf(stored);
  if (checkpoints.some(isPending)) return head;
  const size = await sizeBetween((await loadTarget(stored, head)).snapshot, present, monitor);
  return size.changes === 0 ? head : addPending(stored, BEFORE_REWIND, size);
}

/** Without `to`, one step back. */
export async function rewind(
  stored: StoredSandbox,
  to: number | undefined,
  monitor: ProgressMonitor,
): Promise<Rewound> {
  const present = await presentOf(stored);
  if (to !== undefined && isPresent(stored, to))
    return { to, from: timelineOf(stored).head, uncommitted: 0 };

  const target =
    to === undefined ? await stepBack(stored, present, monitor) : await loadTarget(stored, to);
  const restored = await restoredBy(stored, target, present, monitor);
  const from = await checkpointOfPresent(stored, present, monitor);
  await storePending(stored, monitor);
  await restore(stored, target, monitor);
  await thin(stored);
  return { to: target.number, from, uncommitted: target.uncommitted, restored };
}

/** What changed after a checkpoint, as `differences` gives it. It needs no lock. */
export async function changesSince(
  sandbox: Pick<StoredSandbox, 'directory' | 'state'>,
  number: number,
  present: StreamedSet,
  monitor: ProgressMonitor = {},
): Promise<StreamedSet> {
  const now = await snapshotOf(present);
  const then = isPresent(sandbox, number) ? now : (await loadTarget(sandbox, number)).snapshot;
  const found = new ChangeCollector(now.changes.spoolPlace ?? then.changes.spoolPlace);
  for await (const changes of differences(then, now, monitor))
    for (const change of changes) found.push(change);
  return { directory: now.directory, changes: found.finish(), times: [], isPast: true };
}
