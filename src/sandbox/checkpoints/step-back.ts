// Where a bare rewind goes, and what a rewind restores.
import { WhatifError } from '../../base/errors.js';
import { projectOf } from '../../base/fs/project.js';
import { isDirectory } from '../../base/fs/stat.js';
import { View } from '../../base/stream.js';
import { isWithin } from '../../base/paths.js';
import type { ProgressMonitor } from '../../base/progress.js';
import { isBareTimestamp, isOwnRecord } from '../../explain/impact/bookkeeping.js';
import { isGitIndex, isInGitDirectory } from '../../git/layout.js';
import { type CheckpointRecord, NO_TIMELINE, START } from '../../store/timeline.js';
import { type Change, statOf } from '../../tree/model.js';
import type { ChangeTest } from '../../tree/select.js';
import type { StoredSandbox } from '../stored-sandbox.js';
import { differences } from './difference.js';
import { loadTarget, type Target } from './restore.js';
import type { Snapshot } from './snapshot.js';
import { lineageOf, readStep } from './steps.js';

type Sandbox = Pick<StoredSandbox, 'directory' | 'state'>;

/** For a target, the differences that a rewind would act on. */
type Reach = (target: Snapshot) => ChangeTest;

/** What a rewind does to the files, in few enough words to send and to show. */
export interface Restored {
  count: number;
  /** The first few, those in the project before the others. */
  examples: Pick<Change, 'path' | 'kind'>[];
  /** Where the command ran. */
  cwd: string;
  /** The checkpoint's. */
  text: string;
}

const MOST_EXAMPLES = 8;
const everything: Reach = () => () => true;

/** What a mere look leaves behind, such as `git status`. */
const isTrace = (change: Change): boolean =>
  isBareTimestamp(change) || isGitIndex(change.path) || isOwnRecord(change.path);

async function* differencesTo(
  target: Target,
  present: Snapshot,
  reach: Reach,
  monitor: ProgressMonitor,
): AsyncGenerator<Change[]> {
  const isReached = reach(target.snapshot);
  for await (const changes of differences(present, target.snapshot, monitor))
    yield changes.filter(isReached);
}

/** Whether the step that led to a checkpoint may have changed something in the project. */
async function leadsInto(
  directory: string,
  { step }: CheckpointRecord,
  project: string,
): Promise<boolean> {
  if (step === undefined) return true;
  const { changes, removedPaths } = await readStep(directory, step);
  const isInProject = (path: string): boolean => isWithin(path, project);
  return removedPaths.some(isInProject) || !!View.of(changes).find(({ path }) => isInProject(path));
}

/**
 * The nearest checkpoint, of those that led to the present, in which the project differs. An agent
 * writes its own state all the time, and that is no step. Only if the project has never changed do
 * the other files count. What a rewind has left is not on the way, so the next goes further back.
 */
export async function stepBack(
  sandbox: Sandbox,
  present: Snapshot,
  monitor: ProgressMonitor,
  reach = everything,
): Promise<Target> {
  const { directory, state } = sandbox;
  const timeline = state.timeline ?? NO_TIMELINE;
  const project = projectOf(state.cwd);
  const way = lineageOf(directory, timeline, timeline.head).reverse();
  let withOtherWork: Target | undefined;
  let withTraces: Target | undefined;
  for (const [index, { number, step }] of way.entries()) {
    if (step === undefined) continue;
    const later = way[index - 1];
    if (withOtherWork && later && !(await leadsInto(directory, later, project))) continue;
    const target = await loadTarget(sandbox, number);
    for await (const changes of differencesTo(target, present, reach, monitor)) {
      const work = changes.filter((change) => !isTrace(change));
      if (work.some(({ path }) => isWithin(path, project))) return target;
      if (work.length > 0) withOtherWork ??= target;
      if (changes.length > 0) withTraces ??= target;
    }
  }
  const target = withOtherWork ?? withTraces;
  if (target) return target;
  throw new WhatifError(
    'NOT_FOUND',
    'no earlier checkpoint differs from the sandbox as it is now',
    {
      hint: `To go back to before its first run, give --to ${START}.`,
    },
  );
}

/** Call before the rewind. */
export async function restoredBy(
  { state: { cwd, timeline } }: Sandbox,
  target: Target,
  present: Snapshot,
  monitor: ProgressMonitor,
  reach = everything,
): Promise<Restored> {
  const project = projectOf(cwd);
  const rankOf = (change: Change): number => {
    if (isTrace(change) || isInGitDirectory(change.path)) return 3;
    if (isDirectory(statOf(change))) return 2;
    return isWithin(change.path, project) ? 0 : 1;
  };
  let count = 0;
  let best: (Restored['examples'][number] & { rank: number })[] = [];
  for await (const found of differencesTo(target, present, reach, monitor)) {
    // A directory's time only follows its entries.
    const changes = found.filter(
      (change) => !(isBareTimestamp(change) && isDirectory(change.after)),
    );
    count += changes.length;
    best = best
      .concat(
        changes.map((change) => ({ path: change.path, kind: change.kind, rank: rankOf(change) })),
      )
      .sort((a, b) => a.rank - b.rank)
      .slice(0, MOST_EXAMPLES);
  }
  const examples = best.map(({ path, kind }) => ({ path, kind }));
  const text = timeline?.checkpoints.find(({ number }) => number === target.number)?.text ?? '';
  return { count, examples, cwd, text };
}
