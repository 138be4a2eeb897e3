// A sandbox on disk: sandbox.json, the change set that it names, and the directory with the new versions.
import { join } from 'node:path';
import type { BackendName } from '../base/backend-name.js';
import { WhatifError } from '../base/errors.js';
import { type Change, type ChangeSet, newBytes } from '../changes/model.js';
import { perform } from '../fs/batch.js';
import { readJson, writeJson } from '../fs/json.js';
import { listNames } from '../fs/names.js';
import { quotePath } from '../text/quote.js';
import { readChanges, writeChanges } from './change-file.js';
import { checkFormat, checkOwner, FORMAT } from './home.js';

export interface SandboxState {
  format: number;
  id: string;
  /** Made by -N or --name, and so kept even when it is empty. */
  lasting: boolean;
  /** These describe the latest run. */
  time: number;
  cwd: string;
  command: string[];
  backend: BackendName;
  exitCode: number | null;
  /** Set if whatif ended the latest command. Its exit code then says nothing: it may be 0. */
  stoppedBy?: 'timeout' | 'abort' | undefined;
  /** The signal that ended the latest command, if one did. */
  signal?: string | undefined;
  /** The latest run had no network, so the review's shell gets none. */
  noNetwork?: true | undefined;
  /** Reasons not to commit unasked, which a scan found. */
  commitWarnings?: string[] | undefined;
  /** Counts runs. New versions are in `run-<run>`. */
  run: number;
  /** Counts change sets. The present one is `changes-<revision>.jsonl`, unless `count` is 0. */
  revision: number;
  count: number;
  bytes: number;
  /** Set from the launch until the scan is saved. The change set is then the one from before that run. */
  running?: { run: number; since: number };
  /** The boot in which data was written and not flushed. After a restart, such data cannot be trusted. */
  unflushedBoot?: string;
  /** Paths from every run so far that a commit must not touch. */
  hidden: string[];
  /** Paths that runs used for real. */
  shared: string[];
  /** Network peers, if a run was traced. */
  connections: string[];
  /** What a reviewer should know about the latest run. */
  notes: string[];
  /** The sandboxes whose changes -L has copied into this one, as "id:revision". */
  layers: string[];
}

export const stateFile = (directory: string): string => join(directory, 'sandbox.json');
export const lockDirectory = (directory: string): string => join(directory, 'locks');
export const runName = (run: number): string => `run-${run}`;
const changesName = (revision: number): string => `changes-${revision}.jsonl`;
export const changesFile = (directory: string, state: SandboxState): string =>
  join(directory, changesName(state.revision));

export function newState(id: string, cwd: string, lasting: boolean): SandboxState {
  return {
    format: FORMAT,
    id,
    lasting,
    time: Date.now(),
    cwd,
    command: [],
    backend: 'overlay',
    exitCode: null,
    run: 0,
    revision: 0,
    count: 0,
    bytes: 0,
    hidden: [],
    shared: [],
    connections: [],
    notes: [],
    layers: [],
  };
}

/** Undefined when the directory is no sandbox. */
export function readState(directory: string): SandboxState | undefined {
  const what = `the sandbox ${quotePath(directory)}`;
  let state: SandboxState | undefined;
  try {
    state = readJson(stateFile(directory)) as SandboxState | undefined;
  } catch (error) {
    if (error instanceof SyntaxError) return undefined;
    checkOwner(directory, what, 'Run whatif as that user.');
    throw error;
  }
  if (typeof state?.format !== 'number') return undefined;
  checkFormat(state.format, what);
  if (typeof state.revision !== 'number') return undefined;
  checkOwner(stateFile(directory), what, 'Run whatif as that user.');
  return state;
}

export const writeState = (directory: string, state: SandboxState, durable = false): void =>
  writeJson(stateFile(directory), state, durable);

export async function loadChanges(directory: string, state: SandboxState): Promise<ChangeSet> {
  if (state.count === 0) return { directory, changes: [], times: [] };
  const set = await readChanges(changesFile(directory, state), directory).catch(() => undefined);
  if (set?.changes.length === state.count) return set;
  throw new WhatifError('FAILED', `the list of changes in ${quotePath(directory)} is damaged`, {
    hint: `Discard it and run the command again: whatif discard ${quotePath(directory)}`,
  });
}

/** Writes the next change set, and gives the state that names it. It counts once that state is written. */
export async function draftChanges(
  state: SandboxState,
  set: ChangeSet,
  changes: readonly Change[] = set.changes,
): Promise<SandboxState> {
  const next = {
    ...state,
    revision: state.revision + 1,
    count: changes.length,
    bytes: newBytes(changes),
  };
  if (changes.length > 0)
    await writeChanges(changesFile(set.directory, next), [changes], set.times);
  return next;
}

/** Runs and change sets that `state` has no use for. */
export function leftovers(directory: string, state: SandboxState): string[] {
  const needed = [
    changesName(state.revision),
    state.count > 0 && runName(state.run),
    state.running && runName(state.running.run),
  ];
  const isLeftover = (name: string): boolean =>
    /^(run|changes)-\d/.test(name) && !needed.includes(name);
  return listNames(directory)
    .filter(isLeftover)
    .map((name) => join(directory, name));
}

export const removeLeftovers = (directory: string, state: SandboxState): Promise<void> =>
  perform(leftovers(directory, state).map((path) => ['remove', path]));
