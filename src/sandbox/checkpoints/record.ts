// Stores a snapshot as a step from another, and enters checkpoints into the timeline.
import { existsSync, mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { codeOf, describe, WhatifError } from '../../base/errors.js';
import { removeTree } from '../../base/fs/batch.js';
import { Flush } from '../../base/fs/flush.js';
import { looksAlike, sameMtime, sameStamp, type Stat } from '../../base/fs/stat.js';
import { raw } from '../../base/text/bytes.js';
import type { Change } from '../../tree/model.js';
import { ChangeCollector } from '../../tree/stream.js';
import { type CheckpointRecord, CHECKPOINTS, type Timeline } from '../../store/timeline.js';
import type { StepSize } from './difference.js';
import { keyOf, type Snapshot } from './snapshot.js';
import { filesOf, type Provenance, type Step, writeStep } from './steps.js';
import { copiesIn, type CopyJob, copyVersions } from './versions.js';

export const LONGEST_TEXT = 500;

export interface StepJob extends Omit<CopyJob, 'folder'> {
  /** The checkpoint that the step leads to. */
  number: number;
  provenance: Provenance;
  /** For a snapshot that is only a part: whether it speaks for this path. */
  covers?: ((path: string) => boolean) | undefined;
}

const versionsFolder = (number: number): string => join(CHECKPOINTS, `versions-${number}`);

const isSameOnHost = (a: Stat | 'absent' | undefined, b: Stat | 'absent' | undefined): boolean =>
  typeof a === 'object' && typeof b === 'object' ? sameStamp(a, b) : a === b;

/**
 * Whether the stored change can stand for the new one. It may know a digest that the other lacks.
 */
function standsFor(stored: Change, next: Change): boolean {
  const hasSameResult =
    stored.after && next.after
      ? looksAlike(stored.after, next.after) && sameMtime(stored.after, next.after)
      : stored.after === next.after;
  return (
    hasSameResult &&
    stored.kind === next.kind &&
    stored.source === next.source &&
    stored.linkTo === next.linkTo &&
    stored.inPlace === next.inPlace &&
    stored.base?.stale === next.base?.stale &&
    isSameOnHost(stored.before, next.before) &&
    isSameOnHost(stored.base?.stat, next.base?.stat) &&
    (next.base?.digest === undefined || next.base.digest === stored.base?.digest)
  );
}

async function makeStep(next: Snapshot, job: StepJob): Promise<Step> {
  const { base, number, provenance, covers = () => true } = job;
  const changes = new ChangeCollector(next.changes.spoolPlace);
  const folder = versionsFolder(number);
  await copyVersions(next.changes.values(), { ...job, folder }, (change, stored) => {
    if (!stored || !standsFor(stored, change)) changes.push(change);
  });
  const details = [...next.details.values()].filter(
    (detail) => JSON.stringify(base.details.get(keyOf(detail))) !== JSON.stringify(detail),
  );
  const removedPaths: string[] = [];
  for (const path of base.changes.keys()) {
    if (covers(path) && !next.changes.has(path)) removedPaths.push(path);
  }
  const removedDetails = [...base.details]
    .filter(([key, [, path]]) => covers(path) && !next.details.has(key))
    .map(([key]) => key);
  return { removedPaths, changes: changes.finish(), removedDetails, details, provenance };
}

export function makeFolder(directory: string): void {
  mkdirSync(raw(join(directory, CHECKPOINTS)), { recursive: true, mode: 0o700 });
}

/**
 * The step counts only once a state names its id. Until then, a kill or a failure costs nothing.
 */
export async function storeStep(next: Snapshot, job: StepJob): Promise<{ id: string; step: Step }> {
  const { directory } = job.base;
  const folder = join(directory, versionsFolder(job.number));
  try {
    makeFolder(directory);
    // An attempt that was cut off may have left some.
    await removeTree(folder);
    const step = await makeStep(next, job);
    return { id: await writeStep(directory, step), step };
  } catch (cause) {
    await removeTree(folder);
    if (cause instanceof WhatifError) throw cause;
    const isFull = codeOf(cause) === 'ENOSPC' || codeOf(cause) === 'EDQUOT';
    const wayOut = isFull ? ' Free some space, or commit or discard the whole sandbox.' : '';
    throw new WhatifError('FAILED', `cannot save checkpoint ${job.number}: ${describe(cause)}`, {
      hint: `The sandbox and its earlier checkpoints are as they were.${wayOut}`,
      cause,
    });
  }
}

/** Makes the files of these checkpoints outlast a power cut. */
export function flushCheckpoints(
  directory: string,
  checkpoints: readonly CheckpointRecord[],
): Promise<void> {
  const flush = new Flush().add([directory, join(directory, CHECKPOINTS)]);
  for (const { number, step } of checkpoints) {
    const folder = join(directory, versionsFolder(number));
    flush.add(copiesIn(folder));
    if (existsSync(raw(folder))) flush.add([folder]);
    if (step !== undefined) flush.add(filesOf(directory, step));
  }
  return flush.addFilesystems([directory]).run();
}

/** The timeline with one more checkpoint, which the sandbox is at. */
export function withCheckpoint(
  timeline: Timeline,
  { text, ...rest }: StepSize & Pick<CheckpointRecord, 'text' | 'step'>,
): Timeline {
  const { checkpoints, head, nextNumber: number } = timeline;
  const shortened = text.length > LONGEST_TEXT ? `${text.slice(0, LONGEST_TEXT - 3)}...` : text;
  const checkpoint = { number, time: Date.now(), text: shortened, base: head, ...rest };
  return {
    ...timeline,
    checkpoints: [...checkpoints, checkpoint],
    head: number,
    headRevision: undefined,
    nextNumber: number + 1,
  };
}
