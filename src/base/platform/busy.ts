// On Windows, a file that another program has open cannot be moved, replaced or removed.
// A virus scanner or an indexer soon lets go, so such a call is tried again for two seconds.
import { codeOf } from '../errors.js';
import { isWindows } from './index.js';
import { pause } from '../progress.js';

const RETRY_DELAYS_MS = [10, 40, 150, 300, 500, 1000];

/** Whether an open file may be why a call failed. Windows often just says "access denied". */
export const mayBeInUse = (error: unknown): boolean =>
  isWindows && ['EBUSY', 'EPERM', 'EACCES'].includes(codeOf(error) ?? '');

/** Makes a synchronous call that renames or removes something. */
export function retryWhileInUse<T>(call: () => T): T {
  for (const delay of RETRY_DELAYS_MS) {
    try {
      return call();
    } catch (error) {
      if (!mayBeInUse(error)) throw error;
      pause(delay);
    }
  }
  return call();
}
