// Keeps the number of checkpoints within a limit, and frees the space of those that go. A
// checkpoint is stored as a step from another (see steps.ts), so the steps of those that go are
// joined to the next one's.
import { join } from 'node:path';
import type { StoredSandbox } from '../stored-sandbox.js';
import { perform } from '../../base/fs/batch.js';
import { Flush } from '../../base/fs/flush.js';
import { listNames } from '../../base/fs/names.js';
import { type CheckpointRecord, CHECKPOINTS, type Timeline } from '../../store/timeline.js';
import { filesOf, joinSteps, lineageOf, readStep, readSteps, writeStep } from './steps.js';

export const MOST_CHECKPOINTS = 200;
/** This many of the newest always stay. */
const SPARED = MOST_CHECKPOINTS / 2;

/** Every second one of the older half, so that they lie further apart the older they are. */
function chooseDropped({ checkpoints, head }: Timeline): Set<number> {
  const older = checkpoints.slice(0, -SPARED).map(({ number }) => number);
  return new Set(older.filter((number, index) => index % 2 === 1 && number !== head));
}

/** The checkpoint, with one step for its own and those of the dropped ones right before it. */
async function bridge(
  directory: string,
  timeline: Timeline,
  checkpoint: CheckpointRecord,
  dropped: ReadonlySet<number>,
): Promise<CheckpointRecord> {
  if (!dropped.has(checkpoint.base)) return checkpoint;
  const lineage = lineageOf(directory, timeline, checkpoint.base);
  const gap = lineage.slice(lineage.findLastIndex(({ number }) => !dropped.has(number)) + 1);
  const base = gap[0]?.base ?? checkpoint.base;
  const stored = [...gap, checkpoint].filter(({ step }) => step !== undefined);
  // A pending checkpoint's step is worked out when it is stored, from whatever base it has then.
  if (checkpoint.step === undefined) return { ...checkpoint, base };
  const step = await writeStep(directory, joinSteps(await readSteps(directory, stored)));
  await new Flush().add(filesOf(directory, step)).addFilesystems([directory]).run();
  return { ...checkpoint, base, step };
}

/** Removes the files that no step needs, with whatever a killed whatif has left. */
async function sweep(directory: string, { checkpoints, commits }: Timeline): Promise<void> {
  const needed = new Set<string>();
  for (const id of [
    ...checkpoints.flatMap(({ step }) => step ?? []),
    ...commits.map(({ id }) => id),
  ]) {
    for (const file of filesOf(directory, id)) needed.add(file);
    for (const { source } of (await readStep(directory, id)).changes)
      if (source !== undefined) needed.add(join(directory, source));
  }
  const top = join(directory, CHECKPOINTS);
  const pathsIn = (folder: string): string[] => listNames(folder).map((name) => join(folder, name));
  const unneeded = pathsIn(top).flatMap((path) => {
    if (/\.json\w*(\.new)?$/.test(path)) return needed.has(path) ? [] : [path];
    const copies = pathsIn(path);
    const unused = copies.filter((copy) => !needed.has(copy));
    return unused.length === copies.length ? [path] : unused;
  });
  await perform(unneeded.map((path) => ['remove', path]));
}

/** Call with the sandbox's lock. */
export async function thin(stored: StoredSandbox): Promise<void> {
  const { directory } = stored;
  const { timeline } = stored.state;
  if (!timeline || timeline.checkpoints.length <= MOST_CHECKPOINTS) return;
  const dropped = chooseDropped(timeline);
  const checkpoints: CheckpointRecord[] = [];
  for (const checkpoint of timeline.checkpoints) {
    if (!dropped.has(checkpoint.number))
      checkpoints.push(await bridge(directory, timeline, checkpoint, dropped));
  }
  const thinned = { ...timeline, checkpoints };
  stored.write({ ...stored.state, timeline: thinned });
  await sweep(directory, thinned);
}
