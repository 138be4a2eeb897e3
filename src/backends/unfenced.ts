// Where a backend cannot hold the command in, that runs only if the user agrees.
import { WhatifError } from '../base/errors.js';
import { ownSocket } from '../base/platform/inside.js';
import type { Job } from './backend.js';

/** `reason` says what nothing stops, and `fix` how to get a fence. */
export async function checkUnfenced(job: Job, reason: string, fix?: string): Promise<void> {
  if (await job.controls.allowUnfenced(reason)) return;
  const nested =
    ownSocket() && 'This is inside another whatif, and only one of the two can supervise.';
  const hint = [nested, fix, 'To run it all the same, add --unfenced.'].filter(Boolean).join(' ');
  throw new WhatifError('NO_SANDBOX', reason, { hint });
}
