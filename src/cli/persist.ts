// Carries out --persist after a run. What it has committed becomes a note of the review.
import { asWhatifError, WhatifError } from '../base/errors.js';
import { describeChange } from '../tree/describe.js';
import type { ChangeTest } from '../tree/select.js';
import { persist } from '../sandbox/persist.js';
import { commitManner } from '../sandbox/policy.js';
import type { Sandbox } from '../sandbox/sandbox.js';
import { quotePath } from '../base/text/quote.js';
import type { Context } from './context.js';
import { whatifLine } from './hints.js';

/**
 * Gives false if a matching change is not committed. It then stays in the sandbox, with the rest.
 */
export async function persistAfterRun(
  { console, given }: Context,
  sandbox: Sandbox,
  matches: ChangeTest,
): Promise<boolean> {
  const hint = 'What was not persisted stays in the sandbox, with the other changes.';
  try {
    const { committed, problems } = await persist(sandbox, matches, {
      ...commitManner(given),
      undoLine: (id) => whatifLine('undo', id),
    });
    for (const change of committed?.changes ?? [])
      console.detail(`persisted ${quotePath(change.path)} (${describeChange(change)})`);
    if (problems.length === 0) return true;
    console.error(new WhatifError('REFUSED', 'not all was persisted', { problems, hint }));
  } catch (cause) {
    const { code, message, problems } = asWhatifError(cause);
    console.error(new WhatifError(code, `--persist failed: ${message}`, { problems, hint }));
  }
  return false;
}
