// A step leads from one checkpoint's snapshot to the next. Its two files in `checkpoints/` are
// never changed: ID.jsonl has the changes that are new, and ID.json the rest.
import { join } from 'node:path';
import * as v from 'valibot';
import { codeOf, WhatifError } from '../../base/errors.js';
import { newId } from '../../base/ids.js';
import type { Changes } from '../../tree/stream.js';
import { readJson, writeJson } from '../../base/fs/json.js';
import { streamChanges, writeChanges } from '../../store/change-file.js';
import { DamagedFile } from '../../store/damage.js';
import { INODE, TIME } from '../../store/format.js';
import { DISTURBANCES, type SandboxState } from '../../store/state.js';
import { type CheckpointRecord, CHECKPOINTS, START, type Timeline } from '../../store/timeline.js';
import { quotePath } from '../../base/text/quote.js';
import { type Detail, emptySnapshot, keyOf, type Snapshot } from './snapshot.js';

/** The part of a sandbox's state that describes its changes, and so is rewound with them. */
export type Provenance = Pick<
  SandboxState,
  | 'command'
  | 'exitCode'
  | 'signal'
  | 'stoppedBy'
  | 'notes'
  | 'disturbances'
  | 'commitWarnings'
  | 'layers'
>;

export const NO_PROVENANCE: Provenance = { command: [], exitCode: null, notes: [], layers: [] };

/** It names every field, so that spreading it over a state replaces them all. */
export function provenanceOf(state: Provenance): Provenance {
  const { command, exitCode, signal, stoppedBy, notes, disturbances, commitWarnings, layers } =
    state;
  return { command, exitCode, signal, stoppedBy, notes, disturbances, commitWarnings, layers };
}

/** The removals come first. */
export interface Step {
  removedPaths: string[];
  changes: Changes;
  removedDetails: string[];
  details: Detail[];
  provenance: Provenance;
}

type StepFile = Omit<Step, 'changes'> & { count: number };

const STEP_FILE = v.object({
  count: v.number(),
  removedPaths: v.array(v.string()),
  removedDetails: v.array(v.string()),
  details: v.array(
    v.union([
      v.tuple([
        v.literal('time'),
        v.string(),
        v.object({ path: v.string(), expect: TIME, set: TIME }),
      ]),
      v.tuple([v.literal('parent'), v.string(), INODE]),
      v.tuple([v.literal('relocated'), v.string()]),
    ]),
  ),
  provenance: v.object({
    command: v.array(v.string()),
    exitCode: v.nullable(v.number()),
    signal: v.optional(v.string()),
    stoppedBy: v.optional(v.picklist(['timeout', 'abort'])),
    notes: v.array(v.string()),
    disturbances: DISTURBANCES,
    commitWarnings: v.optional(v.array(v.string())),
    layers: v.array(v.string()),
  }),
});

export function filesOf(directory: string, id: string): [list: string, rest: string] {
  const stem = join(directory, CHECKPOINTS, id);
  return [`${stem}.jsonl`, `${stem}.json`];
}

/** Gives the step's id. */
export async function writeStep(directory: string, { changes, ...rest }: Step): Promise<string> {
  const id = newId();
  const [list, file] = filesOf(directory, id);
  await writeChanges(list, [changes], []);
  writeJson(file, { ...rest, count: changes.length } satisfies StepFile);
  return id;
}

function damaged(directory: string, cause?: unknown): WhatifError {
  return new WhatifError('FAILED', `the checkpoints in ${quotePath(directory)} are damaged`, {
    hint: "The sandbox's present changes are not affected: they can be committed or exported.",
    cause,
  });
}

export async function readStep(directory: string, id: string): Promise<Step> {
  const [list, file] = filesOf(directory, id);
  try {
    const found = readJson(file);
    if (!v.is(STEP_FILE, found)) throw damaged(directory);
    const { count, ...rest } = found;
    return { ...rest, changes: (await streamChanges(list, directory, count)).changes };
  } catch (error) {
    const isDamage =
      error instanceof SyntaxError || error instanceof DamagedFile || codeOf(error) === 'ENOENT';
    throw isDamage ? damaged(directory, error) : error;
  }
}

/** Changes the snapshot in place. */
export function applyStep(snapshot: Snapshot, step: Step): void {
  for (const path of step.removedPaths) snapshot.changes.delete(path);
  snapshot.changes.expect(step.changes.length);
  for (const change of step.changes) snapshot.changes.add(change);
  for (const key of step.removedDetails) snapshot.details.delete(key);
  for (const detail of step.details) snapshot.details.set(keyOf(detail), detail);
}

/** One step that does what these do one after the other. */
export function joinSteps(directory: string, steps: readonly Step[]): Step {
  const joined = emptySnapshot(directory);
  for (const step of steps) applyStep(joined, step);
  return {
    removedPaths: [...new Set(steps.flatMap(({ removedPaths }) => removedPaths))],
    changes: joined.changes.toChanges(),
    removedDetails: [...new Set(steps.flatMap(({ removedDetails }) => removedDetails))],
    details: [...joined.details.values()],
    provenance: steps.at(-1)?.provenance ?? NO_PROVENANCE,
  };
}

/** The checkpoints whose steps lead from the start to this one, the first first. */
export function lineageOf(
  directory: string,
  { checkpoints }: Timeline,
  number: number,
): CheckpointRecord[] {
  const lineage: CheckpointRecord[] = [];
  let wanted = number;
  for (const checkpoint of checkpoints.toReversed()) {
    if (checkpoint.number !== wanted) continue;
    lineage.unshift(checkpoint);
    wanted = checkpoint.base;
  }
  if (wanted !== START) throw damaged(directory);
  return lineage;
}

/** The checkpoint must not be pending. */
export function stepOf(directory: string, { step }: CheckpointRecord): Promise<Step> {
  if (step === undefined) throw damaged(directory);
  return readStep(directory, step);
}

export interface Loaded {
  snapshot: Snapshot;
  provenance: Provenance;
}

/** As it was stored, whatever has been committed since. It must not be pending. */
export async function loadStored(
  directory: string,
  timeline: Timeline,
  number: number,
): Promise<Loaded> {
  const snapshot = emptySnapshot(directory);
  let provenance = NO_PROVENANCE;
  for (const checkpoint of lineageOf(directory, timeline, number)) {
    const step = await stepOf(directory, checkpoint);
    applyStep(snapshot, step);
    ({ provenance } = step);
  }
  return { snapshot, provenance };
}
