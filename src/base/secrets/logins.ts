// Reads the files that may hold secrets, to tell whether they do.
import { readFileSync, statSync } from 'node:fs';
import { attempt } from '../errors.js';
import { decode, raw } from '../text/bytes.js';
import { holdsLogin } from './redact.js';

/** No file of keys or settings is larger. */
export const LARGEST_SECRET_FILE = 1e6;

/** Undefined if it is too large or closed to us, or no regular file: a FIFO would never end. */
export function readSmallFile(path: string): Buffer | undefined {
  return attempt(() => {
    const stats = statSync(raw(path));
    const isSmall = stats.isFile() && stats.size <= LARGEST_SECRET_FILE;
    return isSmall ? readFileSync(raw(path)) : undefined;
  });
}

/** Whether a file of settings has a login among them. */
export function hasLogin(path: string): boolean {
  const bytes = readSmallFile(path);
  return bytes !== undefined && holdsLogin(decode(bytes));
}
