// Where a backend cannot hold the command in, that runs only if the user agrees.
import { WhatifError } from '../base/errors.js';
import type { Job } from './backend.js';

/** `reason` says what nothing stops, and `fix` how to get a fence. */
export async function checkUnfenced(job: Job, reason: string, fix?: string): Promise<void> {
  if (await job.controls.allowUnfenced(reason)) return;
  const hint = [fix, 'To run it all the same, add --unfenced.'].filter(Boolean).join(' ');
  throw new WhatifError('NO_SANDBOX', reason, { hint });
}
