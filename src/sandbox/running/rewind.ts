// Rewinds a running sandbox, all or nothing. What it leaves has a checkpoint by then, and the state
// names that one for as long as the files are being changed. If whatif is killed meanwhile, the
// sandbox is restored from there.
import { join } from 'node:path';
import type { Job, Running } from '../../backends/backend.js';
import type { Files } from '../../backends/live-view.js';
import { describe, WhatifError } from '../../base/errors.js';
import { isDirectory } from '../../base/fs/stat.js';
import { newId } from '../../base/ids.js';
import { ancestorsOf, isWithinAny } from '../../base/paths.js';
import type { ChangeTest } from '../../tree/select.js';
import type { Rewound } from '../checkpoints/kept.js';
import { loadTarget } from '../checkpoints/restore.js';
import { headOf, type Snapshot, snapshotOf } from '../checkpoints/snapshot.js';
import { restoredBy, stepBack } from '../checkpoints/step-back.js';
import type { WorkView } from '../private/index.js';
import type { StoredSandbox } from '../stored-sandbox.js';
import { writeChanges } from '../../store/change-file.js';
import type { RunningState } from '../../store/state.js';
import { NO_TIMELINE } from '../../store/timeline.js';
import { differingPaths, rewrite } from './rewrite.js';

export interface RewindJob {
  stored: StoredSandbox;
  job: Job;
  view: WorkView;
  running: Running;
  /** The sandbox as it is, and the checkpoint that holds that. */
  present: Snapshot;
  from: number;
  /** The changes that --persist names. A rewind leaves them alone. */
  isPersisted: ChangeTest | undefined;
}

/** Without the persisted paths, and without the directories that hold those or private ones. */
function choosePaths({ present, view, isPersisted }: RewindJob, target: Snapshot): string[] {
  const wouldGo = (path: string): boolean => {
    const change = target.changes.get(path);
    return change ? !isDirectory(change.after) : present.changes.get(path)?.kind === 'added';
  };
  const paths = differingPaths(present, target).filter(
    (path) => !(view.holdsPrivate?.(path) && wouldGo(path)),
  );
  if (!isPersisted) return paths;
  const holders = new Set<string>();
  for (const change of present.changes.values()) {
    if (!change.after || !isPersisted(change)) continue;
    for (const above of ancestorsOf(change.path)) holders.add(above);
  }
  return paths.filter((path) => {
    const change = present.changes.get(path) ?? target.changes.get(path);
    return !holders.has(path) && !(change && isPersisted(change));
  });
}

/** A write to a shared path would be real, and one to a hidden path would show what is there. */
function checkReachable({ job }: RewindJob, files: Files, paths: readonly string[]): void {
  const { hidden, shared } = job.controls;
  const closed = [...hidden, ...shared, ...job.own];
  const unreachable = paths.filter(
    (path) => files.locate(path) === undefined || isWithinAny(path, closed),
  );
  if (unreachable.length === 0) return;
  throw new WhatifError('REFUSED', 'that checkpoint has changes which this run cannot show', {
    problems: unreachable.map((path) => ({ path, reason: 'hidden, shared or out of scope now' })),
    hint: 'Rewind when the command has ended.',
  });
}

/**
 * The scan after the run takes what the command saw of the host from `job.earlier`. At the rewound
 * paths, that is now what the checkpoint knew. Gives the file with that set, for a scan after a
 * kill.
 */
async function restOn(
  { job, present }: RewindJob,
  target: Snapshot,
  paths: readonly string[],
): Promise<string> {
  const earlier = await snapshotOf(job.earlier);
  // A deleted directory must come with all that was in it, though only itself may be rewound.
  for (const change of present.changes.values()) {
    if (!earlier.changes.has(change.path)) earlier.changes.add(change);
  }
  for (const path of paths) {
    earlier.changes.set(path, target.changes.get(path));
  }
  for (const [key, detail] of target.details) earlier.details.set(key, detail);
  const set = { ...headOf(earlier), changes: earlier.changes.toChanges() };
  // Named as a change set is, so that it goes with those when the run is over.
  const name = `changes-0.rewound-${newId()}.jsonl`;
  await writeChanges(join(job.directory, name), [set.changes], set.times, set.parents);
  job.earlier = set;
  return name;
}

function updateRunning(stored: StoredSandbox, update: Partial<RunningState>, head?: number): void {
  const { running, timeline = NO_TIMELINE } = stored.state;
  stored.write({
    ...stored.state,
    running: running && { ...running, ...update },
    timeline: { ...timeline, head: head ?? timeline.head, headRevision: undefined },
  });
}

async function putBack(
  { stored, view, running, present }: RewindJob,
  files: Files,
  paths: readonly string[],
  cause: unknown,
): Promise<never> {
  const problem = `cannot rewind: ${describe(cause).replace(/\/proc\/\d+\/fd\/\d+/g, '')}`;
  try {
    await view.noteRewrite(await rewrite(files, paths, present));
    updateRunning(stored, { rewindsFrom: undefined });
  } catch (failure) {
    // The command must not go on among files that are neither here nor there.
    running.stop();
    throw new WhatifError(
      'FAILED',
      `${problem}; nor can that be taken back: ${describe(failure)}`,
      {
        hint: 'The command is ended, and the sandbox goes back to what it was before the rewind.',
        cause,
      },
    );
  }
  throw new WhatifError('FAILED', problem, { hint: 'The sandbox is as it was.', cause });
}

/** The command must be paused. Without `to`, goes one step back. */
export async function rewindRunning(rewind: RewindJob, to: number | undefined): Promise<Rewound> {
  const { stored, job, view, running, present, from, isPersisted } = rewind;
  const reach = (snapshot: Snapshot): ChangeTest => {
    const paths = new Set(choosePaths(rewind, snapshot));
    return ({ path }) => !isPersisted || paths.has(path);
  };
  const target =
    to === undefined ? await stepBack(stored, present, {}, reach) : await loadTarget(stored, to);
  const restored = await restoredBy(stored, target, present, {}, reach);
  const paths = choosePaths(rewind, target.snapshot);
  const files = view.openFiles(running);
  const { earlier } = job;
  try {
    checkReachable(rewind, files, paths);
    updateRunning(stored, { rewindsFrom: from });
    try {
      await view.noteRewrite(await rewrite(files, paths, target.snapshot));
      const restsOn = await restOn(rewind, target.snapshot, paths);
      updateRunning(stored, { rewindsFrom: undefined, restsOn }, target.number);
    } catch (error) {
      job.earlier = earlier;
      await putBack(rewind, files, paths, error);
    }
  } finally {
    files.close();
  }
  return { to: target.number, from, uncommitted: target.uncommitted, restored };
}
