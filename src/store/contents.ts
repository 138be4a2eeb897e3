// What a sandbox's state names: its change set, and the directories with the new versions. All else
// there is left over.
import { join } from 'node:path';
import { WhatifError } from '../base/errors.js';
import { quotePath } from '../base/text/quote.js';
import { perform } from '../base/fs/batch.js';
import { listNames } from '../base/fs/names.js';
import { mapped } from '../base/stream.js';
import { diskSize } from '../base/fs/stat.js';
import { BASES, bringsVersion, type Change } from '../tree/model.js';
import { FROZEN } from '../tree/originals.js';
import { type Changes, indexer, isOnDisk, type StreamedSet } from '../tree/stream.js';
import { streamChanges, streamOfFile, writeChanges } from './change-file.js';
import { DamagedFile } from './damage.js';
import { FORMAT } from './format.js';
import {
  AGENT_FILES,
  changesFile,
  changesName,
  FLUSH_FAILED,
  runName,
  type SandboxState,
} from './state.js';
import { CHECKPOINTS } from './timeline.js';

export async function loadChanges(directory: string, state: SandboxState): Promise<StreamedSet> {
  if (state.count === 0) return { directory, changes: [], times: [] };
  try {
    return await streamChanges(changesFile(directory, state), directory, state.count);
  } catch (cause) {
    if (!(cause instanceof DamagedFile)) throw cause;
    throw new WhatifError('FAILED', `the list of changes in ${quotePath(directory)} is damaged`, {
      hint: `Discard it and run the command again: whatif discard ${quotePath(directory)}`,
      cause,
    });
  }
}

/**
 * Writes the next change set, and gives the state that names it. It counts once that state is
 * written. A stream may rest on the earlier file, so `saved` is the same changes from the new one.
 */
export async function draftChanges(
  state: SandboxState,
  set: StreamedSet,
): Promise<{ next: SandboxState; saved: Changes }> {
  const { directory, changes, times, parents } = set;
  const next: SandboxState = {
    ...state,
    format: FORMAT,
    revision: state.revision + 1,
    count: changes.length,
    bytes: 0,
    listSize: undefined,
  };
  if (changes.length === 0) return { next, saved: [] };
  const isIndexed = isOnDisk(changes) ? indexer() : undefined;
  const index: Change[] = [];
  const counted = mapped(changes, (change) => {
    if (bringsVersion(change)) next.bytes += diskSize(change.after);
    if (isIndexed?.(change)) index.push(change);
    return change;
  });
  const file = changesFile(directory, next);
  next.listSize = await writeChanges(file, [counted], times, parents);
  return { next, saved: isIndexed ? streamOfFile(file, next.count, index) : changes };
}

const isChangesName = (name: string): boolean => /^changes-\d/.test(name);
const isRunName = (name: string): boolean => /^run-\d/.test(name);

/** Every change set in the directory, whether or not a state names it. */
export const changeFilesIn = (directory: string): string[] =>
  listNames(directory)
    .filter(isChangesName)
    .map((name) => join(directory, name));

/** Whether whatif makes an entry of this name in a sandbox's directory. */
export const isSandboxEntry = (name: string): boolean =>
  isChangesName(name) ||
  isRunName(name) ||
  [
    'sandbox.json',
    'sandbox.json.new',
    'locks',
    AGENT_FILES,
    BASES,
    CHECKPOINTS,
    FROZEN,
    FLUSH_FAILED,
  ].includes(name);

/** The runs whose directories hold the sandbox's new versions. */
export const runsOf = ({ count, run, privateRun }: SandboxState): number[] => [
  ...new Set([...(count > 0 ? [run] : []), ...(privateRun === undefined ? [] : [privateRun])]),
];

/** Runs, change sets and checkpoints that `state` has no use for. */
export function leftovers(directory: string, state: SandboxState): string[] {
  const needed = [changesName(state.revision), ...runsOf(state).map(runName)];
  if (state.count > 0) needed.push(BASES);
  if (state.timeline) needed.push(CHECKPOINTS, BASES);
  if (state.running) needed.push(runName(state.running.run));
  return listNames(directory)
    .filter((name) => isChangesName(name) || isRunName(name) || [BASES, CHECKPOINTS].includes(name))
    .filter((name) => !needed.includes(name))
    .map((name) => join(directory, name));
}

export const removeLeftovers = (directory: string, state: SandboxState): Promise<void> =>
  perform(leftovers(directory, state).map((path) => ['remove', path]));
