// Keeps the number of checkpoints within a limit, and frees the space of those that go. A
// checkpoint is stored as a step from another (see steps.ts), so the steps of those that go are
// joined to the next one's.
import { join } from 'node:path';
import type { StoredSandbox } from '../stored-sandbox.js';
import { fingerprint, FingerprintMap } from '../../base/fingerprints.js';
import { chunksOf, filtered, View } from '../../base/stream.js';
import { SPOOL_LIMITS } from '../../base/fs/spool.js';
import { perform } from '../../base/fs/batch.js';
import { Flush } from '../../base/fs/flush.js';
import { listNames } from '../../base/fs/names.js';
import { type CheckpointRecord, CHECKPOINTS, type Timeline } from '../../store/timeline.js';
import { filesOf, joinSteps, lineageOf, readStep, type Step, stepOf, writeStep } from './steps.js';
import { copiesIn } from './versions.js';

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
  const steps: Step[] = [];
  for (const each of stored) steps.push(await stepOf(directory, each));
  const step = await writeStep(directory, joinSteps(directory, steps));
  await new Flush().add(filesOf(directory, step)).addFilesystems([directory]).run();
  return { ...checkpoint, base, step };
}

/** Removes the files that no step needs, with whatever a killed whatif has left. */
async function sweep(directory: string, { checkpoints, commits }: Timeline): Promise<void> {
  // Where two fingerprints are equal by chance, a file only stays.
  const needed = new FingerprintMap();
  const isNeeded = (path: string): boolean => needed.get(fingerprint(path)).length > 0;
  for (const id of [
    ...checkpoints.flatMap(({ step }) => step ?? []),
    ...commits.map(({ id }) => id),
  ]) {
    for (const file of filesOf(directory, id)) needed.add(fingerprint(file));
    for (const { source } of (await readStep(directory, id)).changes)
      if (source !== undefined) needed.add(fingerprint(join(directory, source)));
  }
  const top = join(directory, CHECKPOINTS);
  for (const path of listNames(top).map((name) => join(top, name))) {
    const isFile = /\.json\w*(\.new)?$/.test(path);
    if (isFile && isNeeded(path)) continue;
    const holdsNeeded = !isFile && View.of(copiesIn(path)).find(isNeeded) !== undefined;
    const unneeded = holdsNeeded ? filtered(copiesIn(path), (copy) => !isNeeded(copy)) : [path];
    for (const chunk of chunksOf(unneeded, SPOOL_LIMITS.window))
      await perform(chunk.map((each) => ['remove', each]));
  }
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
