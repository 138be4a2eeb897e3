// Lists one directory.
import { readdirSync } from 'node:fs';
import { codeOf } from '../base/errors.js';
import { decode, raw } from '../text/bytes.js';

/** Empty if there is no such directory. */
export function listNames(directory: string): string[] {
  try {
    return readdirSync(raw(directory), 'buffer').map(decode);
  } catch (error) {
    if (codeOf(error) === 'ENOENT') return [];
    throw error;
  }
}
