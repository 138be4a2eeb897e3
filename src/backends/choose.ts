// Takes the strongest backend that the machine allows, or the one that was asked for.
import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import type { BackendName } from '../base/backend-name.js';
import { asWhatifError, WhatifError } from '../base/errors.js';
import { removeTree } from '../base/fs/batch.js';
import { platform } from '../base/platform/index.js';
import { raw } from '../base/text/bytes.js';
import { type Job, Unavailable } from './backend.js';
import type { Backend, Prepared } from './interface.js';
import { withHostCheck } from './host-check.js';
import { BACKEND_NAMES, type BackendChoice, BACKENDS } from './registry.js';

/** The backends that can work on this system, the strongest first. */
export const backendsHere = (): BackendName[] =>
  BACKEND_NAMES.filter((name) => (BACKENDS[name].only?.platform ?? platform) === platform);

/** `name` may come from the store. */
export async function loadBackend(name: string): Promise<Backend> {
  const known = BACKEND_NAMES.find((candidate) => candidate === name);
  if (!known) throw new Unavailable(`there is no backend "${name}"`, 'Update whatif.');
  const { only } = BACKENDS[known];
  if (only && only.platform !== platform)
    throw new Unavailable(only.otherwise, `Use --backend ${backendsHere().join(' or ')}.`);
  return withHostCheck(await BACKENDS[known].load());
}

/** A backend that the machine does not allow, and why. */
type Refusal = [name: BackendName, error: Unavailable];

/** The error of the last resort, with why the stronger backends were not possible. */
function withRefusals(cause: unknown, refusals: readonly Refusal[]): WhatifError {
  const error = asWhatifError(cause, 'NO_SANDBOX');
  if (refusals.length === 0 || error.code !== 'NO_SANDBOX') return error;
  const reasons = refusals.map(
    ([name, { message, hint }]) => `The ${name} backend is not possible here: ${message}. ${hint}`,
  );
  const hint = [error.hint, ...reasons].filter(Boolean).join('\n');
  return new WhatifError('NO_SANDBOX', error.message, { hint, problems: error.problems, cause });
}

async function emptyRunDirectory(job: Job): Promise<void> {
  const directory = join(job.directory, job.run);
  await removeTree(directory);
  mkdirSync(raw(directory), 0o700);
}

export async function prepareBackend(choice: BackendChoice, job: Job): Promise<Prepared> {
  if (choice !== 'auto') return (await loadBackend(choice)).prepare(job);

  const candidates = backendsHere();
  const refusals: Refusal[] = [];
  for (const name of candidates) {
    job.passedOver = refusals.map(([other, { message }]) => `no ${other} here (${message})`);
    try {
      return await (await loadBackend(name)).prepare(job);
    } catch (error) {
      const mayTryNext = error instanceof Unavailable && name !== candidates.at(-1);
      if (!mayTryNext) throw withRefusals(error, refusals);
      refusals.push([name, error]);
      await emptyRunDirectory(job);
    }
  }
  throw new Unavailable(`no backend works on ${platform}`, 'Run "whatif doctor".');
}
