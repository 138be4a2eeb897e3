// Finds the checkpoint that a rewind means, and makes it the changes of a sandbox that is not
// running.
import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { describe, WhatifError } from '../../base/errors.js';
import { View } from '../../base/stream.js';
import { isWithin } from '../../base/paths.js';
import type { ProgressMonitor } from '../../base/progress.js';
import { copySources } from '../../tree/copies.js';
import type { Change } from '../../tree/model.js';
import type { StreamedSet } from '../../tree/stream.js';
import { findMoves } from '../../tree/moves.js';
import type { StoredSandbox } from '../stored-sandbox.js';
import { removeTree } from '../../base/fs/batch.js';
import { recordRelocated } from '../../store/relocated.js';
import { runName } from '../../store/state.js';
import { NO_TIMELINE, START } from '../../store/timeline.js';
import { raw } from '../../base/text/bytes.js';
import { restateAfter } from './partial-commits.js';
import { headOf, nameCounter, relocatedOf, type Snapshot } from './snapshot.js';
import { type Loaded, loadStored, provenanceOf } from './steps.js';

type Sandbox = Pick<StoredSandbox, 'directory' | 'state'>;

export interface Target extends Loaded {
  number: number;
  /** How many of its changes take back what has been committed from the sandbox since. */
  uncommitted: number;
}

/** Throws unless the sandbox has this checkpoint. */
export function checkExists({ state }: Pick<Sandbox, 'state'>, number: number): void {
  const { checkpoints, nextNumber } = state.timeline ?? NO_TIMELINE;
  if (number === START || checkpoints.some((each) => each.number === number)) return;
  const problem =
    number < nextNumber
      ? `checkpoint ${number} has been thinned out`
      : `there is no checkpoint ${number}`;
  throw new WhatifError('NOT_FOUND', problem, {
    hint: '"whatif list SANDBOX" shows those it has.',
  });
}

/** For the host as it is now. It must not be pending. */
export async function loadTarget({ directory, state }: Sandbox, number: number): Promise<Target> {
  checkExists({ state }, number);
  const timeline = state.timeline ?? NO_TIMELINE;
  const loaded = await loadStored(directory, timeline, number);
  const later = timeline.commits.filter(({ before }) => number < before);
  const uncommitted = later.length > 0 ? await restateAfter(loaded.snapshot, later) : 0;
  return { ...loaded, number, uncommitted };
}

/** Makes the stats say which changes are names of one file, as their sources do. */
function withLinksInStats(snapshot: Snapshot): View<Change> {
  const namesOf = nameCounter(snapshot);
  return new View(() => snapshot.changes.values()).map((change) => {
    const { source, after } = change;
    if (source === undefined || !after) return change;
    return { ...change, after: { ...after, dev: 0, ino: source, links: namesOf(source) } };
  });
}

/**
 * A change set with copies of its own in `run`, since a commit moves them and a run changes them.
 */
async function copyOut(
  snapshot: Snapshot,
  run: string,
  monitor: ProgressMonitor,
): Promise<StreamedSet> {
  const { directory } = snapshot;
  mkdirSync(raw(join(directory, run)), 0o700);
  const changes = withLinksInStats(snapshot);
  const set = await copySources({ ...headOf(snapshot), changes }, directory, run, monitor);
  recordRelocated(join(directory, run), relocatedOf(snapshot));
  return { ...set, changes: await findMoves(set) };
}

/** All or nothing: the sandbox changes with the one write of its state. Call with its lock. */
export async function restore(
  stored: StoredSandbox,
  { number, snapshot, provenance }: Target,
  monitor: ProgressMonitor,
): Promise<void> {
  await stored.tidy();
  const { state, directory } = stored;
  const run = Math.max(state.run, state.running?.run ?? 0) + 1;
  // A path cannot be both hidden and changed.
  const hidden = new Set(state.hidden);
  for (const path of hidden.size > 0 ? snapshot.changes.keys() : [])
    for (const top of hidden) if (isWithin(path, top)) hidden.delete(top);
  const { commits } = state.timeline ?? NO_TIMELINE;
  const isAsStored = commits.every(({ before }) => before <= number);
  const headRevision = isAsStored ? state.revision + 1 : undefined;
  const timeline = { ...(state.timeline ?? NO_TIMELINE), head: number, headRevision };
  try {
    const set = await copyOut(snapshot, runName(run), monitor);
    const next = { ...state, ...provenanceOf(provenance), run, running: undefined };
    await stored.save(set, { ...next, hidden: [...hidden], timeline });
  } catch (cause) {
    if (stored.state.run === run) throw cause;
    await removeTree(join(directory, runName(run)));
    if (cause instanceof WhatifError) throw cause;
    throw new WhatifError('FAILED', `cannot rewind: ${describe(cause)}`, {
      hint: 'The sandbox and its checkpoints are as they were.',
      cause,
    });
  }
  await stored.flush();
  await stored.tidy();
}

/**
 * For a run whose files are halfway through a rewind: goes back to the checkpoint from before that.
 */
export async function abandonRewind(stored: StoredSandbox, number: number): Promise<void> {
  const target = await loadTarget(stored, number);
  const { running } = stored.state;
  // On a full disk, this makes the room.
  if (running) await removeTree(join(stored.directory, runName(running.run)));
  const notes = [...target.provenance.notes, 'a rewind was cut off, and has been taken back'];
  await restore(stored, { ...target, provenance: { ...target.provenance, notes } }, {});
}
