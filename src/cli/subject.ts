// What `show`, `summary` and `diff` look at: a sandbox, or a commit.
import { WhatifError } from '../base/errors.js';
import type { Subject } from '../sandbox/report.js';
import type { Sandbox } from '../sandbox/sandbox.js';
import { type CommitReference, isCommitId } from '../store/log.js';
import type { Context } from './context.js';

export async function commitSubject(
  context: Context,
  reference: CommitReference,
): Promise<Required<Subject>> {
  if (context.given.since !== undefined) {
    throw new WhatifError('USAGE', 'a commit has no checkpoints', { hint: 'Leave --since out.' });
  }
  const { lookAtCommit } = await import('../sandbox/past-commit.js');
  return lookAtCommit(context.store, reference, context.reporter);
}

/**
 * Lends `show` what the operand names, or else the latest sandbox from this directory. `explain`
 * may add to the error for an operand that names nothing.
 */
export async function lookAt<T>(
  context: Context,
  since: number | undefined,
  show: (subject: Subject) => Promise<T>,
  explain = (error: WhatifError): WhatifError => error,
): Promise<T> {
  const [reference] = context.operands;
  let sandbox: Sandbox;
  try {
    sandbox = await context.sandbox();
  } catch (error) {
    if (!(error instanceof WhatifError) || error.code !== 'USAGE') throw error;
    if (reference === undefined || !isCommitId(context.store, reference)) throw explain(error);
    return show(await commitSubject(context, reference));
  }
  return sandbox.look(since, show);
}
