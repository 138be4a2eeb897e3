// -L: copies the changes of other sandboxes into one, beneath its own.
import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { WhatifError } from '../base/errors.js';
import type { Reporter } from '../base/progress.js';
import { raw } from '../base/text/bytes.js';
import { quotePath } from '../base/text/quote.js';
import { counted, listed } from '../base/text/units.js';
import { copySources } from '../tree/copies.js';
import { keepBase, keptBase } from '../conflict/copies.js';
import {
  type MergedLayers,
  mergeHiddenEdits,
  withDifferentResults,
} from '../conflict/merge/layers.js';
import {
  type Change,
  type ChangeSet,
  compareChanges,
  hasAfter,
  hasBefore,
  sourceOf,
  without,
} from '../tree/model.js';
import { findMoves } from '../tree/moves.js';
import { recordRelocated, relocatedIn } from '../store/relocated.js';
import { runName, type SandboxState } from '../store/state.js';
import { compose, type HiddenEdit } from '../tree/algebra.js';
import { flatten } from '../tree/renames.js';
import { joinConnections } from './connections.js';
import { distinct } from './verdict.js';
import { withContent } from './derived.js';
import { StoredSandbox } from './stored-sandbox.js';

export interface LayerOptions extends Reporter {
  /** Merges a text file that several layers have edited, and refuses if that is not possible. */
  merge?: boolean | undefined;
}

/** What changes are copied from: a sandbox, or the record of an undo. */
export type Layer = Pick<StoredSandbox, 'directory' | 'state' | 'changes'>;

const MOST_PATHS_SHOWN = 5;

const versionOf = ({ id, revision }: SandboxState): string => `${id}:${revision}`;

interface Stacked {
  /** All sources are absolute, so they are copied and never moved. */
  changes: Change[];
  hidden: HiddenEdit[];
  /** For each change of the two lists, the index of the set that it is from. */
  layerOf: Map<Change, number>;
}

function withAbsoluteSource(set: ChangeSet, change: Change): Change {
  if (change.source === undefined) return change;
  return { ...without(change, 'entries'), source: sourceOf(set, change) };
}

/** The highest set comes first. */
async function stack(sets: readonly ChangeSet[]): Promise<Stacked> {
  const stacked: Stacked = { changes: [], hidden: [], layerOf: new Map() };
  for (const [layer, set] of [...sets.entries()].reverse()) {
    const changes = (await flatten(set.changes)).map((change) => withAbsoluteSource(set, change));
    for (const change of changes) stacked.layerOf.set(change, layer);
    stacked.changes = [...compose(stacked.changes, changes, (edit) => stacked.hidden.push(edit))];
  }
  return stacked;
}

/**
 * The hidden edits that lose something: the two versions differ, and the upper one was not made
 * from the lower.
 */
function findLosses(
  hidden: readonly HiddenEdit[],
  sandboxOf: (change: Change) => Layer,
): Promise<HiddenEdit[]> {
  const buildsOnLower = ({ upper, lower }: HiddenEdit): boolean =>
    sandboxOf(upper).state.layers.includes(versionOf(sandboxOf(lower).state));
  return withDifferentResults(hidden.filter((edit) => !buildsOnLower(edit)));
}

function warnOf(losses: readonly HiddenEdit[], { notice }: Reporter): void {
  if (losses.length === 0) return;
  const paths = [...new Set(losses.map(({ lower }) => lower.path))];
  const list = listed(paths, MOST_PATHS_SHOWN, quotePath);
  notice?.(
    `a higher layer hides a lower one's change of ${list}. With --merge, edits of a text file are merged`,
  );
}

/** Gives the set's changes, with the merged contents written to `folder` in its directory. */
async function withMerges(
  set: ChangeSet,
  folder: string,
  { contents, problems }: MergedLayers,
): Promise<Change[]> {
  if (problems.length > 0) {
    throw new WhatifError(
      'CONFLICT',
      `the layers cannot be merged: they conflict at ${counted(problems.length, 'path')}`,
      {
        problems,
        hint: 'Without --merge, the highest layer wins.',
      },
    );
  }
  const changes: Change[] = [];
  for (const change of set.changes) {
    const content = contents.get(change);
    if (content && hasBefore(change) && hasAfter(change)) {
      const derived = await withContent(set, folder, change, content);
      changes.push({ ...derived, kind: 'modified', before: change.before });
    } else {
      changes.push(change);
    }
  }
  return changes;
}

/** The host may change later, and a merge with it needs them too. */
function copyBases(changes: readonly Change[], layers: readonly Layer[], directory: string): void {
  for (const { base: { digest } = {} } of changes) {
    if (digest === undefined) continue;
    const content = layers.map((layer) => keptBase(layer.directory, digest)).find(Boolean);
    if (content) keepBase(directory, digest, content);
  }
}

/** The highest layer comes first. Call with the lock of each. */
export async function absorb(
  stored: StoredSandbox,
  layers: readonly Layer[],
  options: LayerOptions,
): Promise<void> {
  const { state, directory } = stored;
  const fresh = layers.filter((layer) => !state.layers.includes(versionOf(layer.state)));
  if (fresh.length === 0) return;
  const sandboxes = [stored, ...fresh];
  const sets: ChangeSet[] = [];
  for (const sandbox of sandboxes) sets.push(await sandbox.changes());

  await stored.tidy();
  const run = state.run + 1;
  mkdirSync(raw(join(directory, runName(run))), 0o700);
  const stacked = await stack(sets);
  const parents = [...new Map(sets.flatMap((each) => each.parents ?? []))];
  const combined: ChangeSet = { directory, changes: stacked.changes, times: [], parents };

  const sandboxOf = (change: Change): Layer =>
    sandboxes[stacked.layerOf.get(change) ?? 0] ?? stored;
  const losses = await findLosses(stacked.hidden, sandboxOf);
  if (options.merge) {
    const merged = await mergeHiddenEdits(losses, (change) => sandboxOf(change).directory);
    combined.changes = await withMerges(combined, runName(run), merged);
  } else {
    warnOf(losses, options);
  }

  const set = await copySources(combined, directory, runName(run), options);
  const changes = await findMoves(set);
  copyBases(changes, fresh, directory);
  recordRelocated(join(directory, runName(run)), sets.flatMap(relocatedIn));

  const gather = (key: 'hidden' | 'shared' | 'commitWarnings'): string[] => [
    ...new Set(sandboxes.flatMap((sandbox) => sandbox.state[key] ?? [])),
  ];
  await stored.save(
    { ...set, changes: changes.sort(compareChanges) },
    {
      ...state,
      hidden: gather('hidden'),
      shared: gather('shared'),
      disturbances: distinct(sandboxes.flatMap((sandbox) => sandbox.state.disturbances ?? [])),
      access: {
        ...state.access,
        connections: sandboxes
          .map((sandbox) => sandbox.state.access?.connections ?? [])
          .reduce(joinConnections),
      },
      commitWarnings: gather('commitWarnings'),
      // A branch on any later commit could take that back.
      gitStart: sandboxes
        .flatMap(({ state: { count, gitStart } }) => (count > 0 && gitStart ? [gitStart] : []))
        .sort((a, b) => a.first.time - b.first.time)[0],
      run,
      layers: [...state.layers, ...fresh.map((layer) => versionOf(layer.state))],
    },
  );
  await stored.tidy();
}
