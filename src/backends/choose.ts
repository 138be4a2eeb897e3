// Takes the overlay backend where the machine allows it, and the clone backend where not.
import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { asWhatifError, WhatifError } from '../base/errors.js';
import { removeTree } from '../fs/batch.js';
import { isLinux } from '../platform/index.js';
import type { BackendName } from '../store/state.js';
import { raw } from '../text/bytes.js';
import { type Backend, type Job, type Prepared, Unavailable } from './backend.js';

export type BackendChoice = BackendName | 'auto';

export const loadBackend = async (name: BackendName): Promise<Backend> =>
  name === 'clone'
    ? (await import('./clone/index.js')).clone
    : (await import('./overlay/index.js')).overlay;

/** `refusal` is why there is no overlay, where there might have been one. */
async function fallBack(job: Job, refusal?: Unavailable): Promise<Prepared> {
  const { prepareClone } = await import('./clone/index.js');
  try {
    return await prepareClone(job, refusal ? `no overlay here (${refusal.message}), so ` : '');
  } catch (cause) {
    const error = asWhatifError(cause, 'NO_SANDBOX');
    if (!refusal || error.code !== 'NO_SANDBOX') throw error;
    const hint = [
      error.hint,
      `The overlay backend is not possible here: ${refusal.message}. ${refusal.hint}`,
    ]
      .filter(Boolean)
      .join('\n');
    throw new WhatifError('NO_SANDBOX', error.message, { hint, problems: error.problems, cause });
  }
}

export async function prepareBackend(choice: BackendChoice, job: Job): Promise<Prepared> {
  if (!isLinux && choice === 'overlay')
    throw new Unavailable('overlays need Linux', 'Use --backend clone.');
  if (choice !== 'auto') return (await loadBackend(choice)).prepare(job);
  if (!isLinux) return fallBack(job);
  try {
    return await (await loadBackend('overlay')).prepare(job);
  } catch (error) {
    if (!(error instanceof Unavailable)) throw error;
    const directory = join(job.directory, job.run);
    await removeTree(directory);
    mkdirSync(raw(directory), 0o700);
    return fallBack(job, error);
  }
}
