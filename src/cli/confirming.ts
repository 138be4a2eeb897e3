// --confirm: a commit that was asked for in advance still needs a yes for what matters most.
import { WhatifError } from '../base/errors.js';
import type { Impact } from '../explain/impact/levels.js';
import { type Choice, partition, select } from '../tree/select.js';
import { needingConfirmation } from '../sandbox/policy.js';
import type { Sandbox } from '../sandbox/sandbox.js';
import { pick } from '../review/pick/index.js';
import type { Picked } from '../review/pick/picks.js';
import { counted } from '../base/text/units.js';
import type { Context } from './context.js';
import { canAsk } from './dialogue.js';
import { reviewFor } from './screen.js';

/** "refused" if there is something to ask and nobody to ask it. That has been said, then. */
export async function confirmChanges(
  context: Context,
  sandbox: Sandbox,
  choice: Choice,
  level: Impact,
): Promise<'all' | Picked | 'keep' | 'back' | 'refused'> {
  let review = await reviewFor(
    context,
    sandbox,
    partition(await sandbox.stream(), choice).chosen,
    true,
  );
  // Only to ask, or to name each change, takes all of them in memory.
  if (review.isAbridged && needingConfirmation(review.entries, level).length > 0)
    review = await reviewFor(context, sandbox, select((await sandbox.changes()).changes, choice));
  const asked = needingConfirmation(review.entries, level);
  if (asked.length === 0) return 'all';
  if (canAsk(context)) return pick(review, level);
  const problems = asked.map(({ change, assessment }) => ({
    path: change.path,
    reason: `${assessment.reason} (${assessment.impact})`,
  }));
  context.console.error(
    new WhatifError(
      'REFUSED',
      `--confirm ${level} needs a yes for ${counted(asked.length, 'change')}, and there is no terminal to ask at`,
      { problems },
    ),
  );
  return 'refused';
}
