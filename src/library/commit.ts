// The commit that the library hands out.
import { WhatifError } from '../base/errors.js';
import { checkAborted } from '../base/progress.js';
import { reverse } from '../commit/undo.js';
import { lookAtCommit, redoAsSandbox } from '../sandbox/past-commit.js';
import type { Subject } from '../sandbox/report.js';
import type { Sandbox as CoreSandbox } from '../sandbox/sandbox.js';
import type { Store } from '../store/home.js';
import { REDO, SELECTION, UNDO } from './arguments.js';
import { readOptions, withWhatifErrors } from './expectations.js';
import { diffOf, findingsOf, reviewOf } from './looks.js';
import type { Commit, RedoOptions, Sandbox, Selection, UndoOptions } from './types.js';

/** `handleOf` gives what the library hands out for a sandbox. */
export function commitHandle(
  store: Store,
  facts: Pick<Commit, 'id' | 'changes' | 'remaining'>,
  handleOf: (sandbox: CoreSandbox) => Sandbox,
): Commit {
  const { id } = facts;

  /** `nothing` is the answer for a commit that had nothing to do. */
  const look =
    <T>(read: (subject: Subject, selection: Selection) => Promise<T>, nothing: T) =>
    (given?: Selection): Promise<T> =>
      withWhatifErrors(async () => {
        const selection = readOptions(given, SELECTION);
        return id === undefined ? nothing : read(await lookAtCommit(store, id, {}), selection);
      });

  const undo = (given?: UndoOptions): Promise<void> =>
    withWhatifErrors(async () => {
      const manner = readOptions(given, UNDO);
      checkAborted(manner);
      if (id !== undefined) await reverse(store, 'undo', id, manner);
    });

  function redo(given: RedoOptions & { name: string }): Promise<Sandbox>;
  function redo(given?: RedoOptions): Promise<Sandbox | undefined>;
  function redo(given?: RedoOptions): Promise<Sandbox | undefined> {
    return withWhatifErrors(async () => {
      const { name, ...manner } = readOptions(given, REDO);
      checkAborted(manner);
      if (name === undefined) {
        if (id !== undefined) await reverse(store, 'redo', id, manner);
        return undefined;
      }
      if (id === undefined) throw new WhatifError('NOT_FOUND', 'that commit had nothing to do');
      return handleOf(await redoAsSandbox(store, id, name, manner));
    });
  }

  return {
    ...facts,
    findings: look(findingsOf, []),
    diff: look(diffOf, ''),
    show: look(reviewOf, ''),
    undo,
    redo,
  };
}
