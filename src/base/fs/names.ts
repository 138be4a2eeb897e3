// Lists one directory.
import { readdirSync, statSync } from 'node:fs';
import { codeOf } from '../errors.js';
import { decode, raw } from '../text/bytes.js';

/** Empty if there is no such directory. */
export function listNames(directory: string): string[] {
  try {
    // A process's first error from `node:fs` takes a millisecond to make.
    if (!statSync(raw(directory), { throwIfNoEntry: false })) return [];
    return readdirSync(raw(directory), 'buffer').map(decode);
  } catch (error) {
    if (codeOf(error) === 'ENOENT') return [];
    throw error;
  }
}
