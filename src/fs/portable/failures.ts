// Errors as the helper would give them. Their numbers differ between platforms, so they go by name here.
import { getSystemErrorMap } from 'node:util';
import { codeOf, systemError } from '../../base/errors.js';
import { sleep } from '../../base/progress.js';
import { platform as thisPlatform } from '../../platform/index.js';

// libuv has no number for it, so errors.ts has Linux's.
const ESTALE = 116;
const numbers = new Map([...getSystemErrorMap()].map(([errno, [code]]) => [code, -errno])).set(
  'ESTALE',
  ESTALE,
);

export const errnoOf = (code: string | undefined): number =>
  numbers.get(code ?? '') ?? (numbers.get('EIO') as number);

export const failure = (code: string, syscall: string, path: string): NodeJS.ErrnoException =>
  systemError(errnoOf(code), syscall, path);

/** On Windows, a file that another program has open cannot be moved. A virus scanner or an indexer soon lets go. */
function retryDelays(code: string | undefined, platform: NodeJS.Platform): number[] {
  return platform === 'win32' && ['EBUSY', 'EPERM', 'EACCES'].includes(code ?? '')
    ? [10, 40, 150, 300, 500, 1000]
    : [];
}

export async function patiently(action: () => void, platform = thisPlatform): Promise<void> {
  for (let tries = 0; ; tries++) {
    try {
      return action();
    } catch (error) {
      const delay = retryDelays(codeOf(error), platform)[tries];
      if (delay === undefined) throw error;
      await sleep(delay);
    }
  }
}
