// The library's entry point. Whatever it exports must keep working in every later release.
import { findCommit, openSandbox, runInNewSandbox } from './library/sandbox.js';
import type { Commit, OpenOptions, RunOptions, RunResult, Sandbox } from './library/types.js';

export type {
  Branch,
  BranchOptions,
  Change,
  Checkpoint,
  Commit,
  CommitOptions,
  Finding,
  LookOptions,
  OpenOptions,
  RedoOptions,
  Rewind,
  RunOptions,
  RunResult,
  Sandbox,
  Selection,
  UndoOptions,
} from './library/types.js';
export { type ErrorCode, type Problem, WhatifError } from './base/errors.js';

/**
 * Runs a program, with no shell, in a new sandbox. Nothing reaches the host before
 * `sandbox.commit()`. It resolves however the command ends, and rejects with a `WhatifError` only
 * if whatif itself could not go on.
 */
export function run(
  file: string,
  args?: readonly string[],
  options?: RunOptions,
): Promise<RunResult>;
export function run(file: string, options: RunOptions): Promise<RunResult>;
export function run(...call: unknown[]): Promise<RunResult> {
  return runInNewSandbox(call);
}

/** A kept sandbox, by its path, name or id. By default, the latest one kept from the directory. */
export function open(sandbox?: string, options?: OpenOptions): Promise<Sandbox> {
  return openSandbox(sandbox, options);
}

/** A commit by its id, undone or not. By default, the latest one from the directory's project. */
export function openCommit(id?: string, options?: OpenOptions): Promise<Commit> {
  return findCommit(id, options);
}
