// --confirm: a commit that was asked for in advance still needs a yes for what matters most.
import { WhatifError } from '../base/errors.js';
import { type Impact, isAtLeast } from '../changes/impact/levels.js';
import { type Choice, select } from '../changes/select.js';
import type { Sandbox } from '../core/sandbox.js';
import { pick } from '../review/pick/index.js';
import type { Picked } from '../review/pick/picks.js';
import { counted } from '../text/units.js';
import type { Context } from './context.js';
import { canAsk } from './dialogue.js';
import { sceneFor } from './screen.js';

/** "refused" if there is something to ask and nobody to ask it. That has been said, then. */
export async function confirmChanges(
  context: Context,
  sandbox: Sandbox,
  choice: Choice,
  level: Impact,
): Promise<'all' | Picked | 'keep' | 'back' | 'refused'> {
  const scene = await sceneFor(context, sandbox, select((await sandbox.changes()).changes, choice));
  const grave = scene.entries.filter(({ assessment }) => isAtLeast(assessment.impact, level));
  if (grave.length === 0) return 'all';
  if (canAsk(context)) return pick(scene, level);
  const problems = grave.map(({ change, assessment }) => ({
    path: change.path,
    reason: `${assessment.reason} (${assessment.impact})`,
  }));
  context.console.error(
    new WhatifError(
      'REFUSED',
      `--confirm ${level} needs a yes for ${counted(grave.length, 'change')}, and there is no terminal to ask at`,
      { problems },
    ),
  );
  return 'refused';
}
