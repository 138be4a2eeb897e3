// Lists one directory: its names, or its entries with their types.
import { readdirSync, statSync } from 'node:fs';
import { attempt, codeOf } from '../errors.js';
import { decode, raw } from '../text/bytes.js';
import { childOf } from '../paths.js';

export interface DirectoryEntry {
  name: string;
  path: string;
  isDirectory: boolean;
  isSymlink: boolean;
}

/** Empty if the path is no directory, or cannot be listed. */
export function entriesOf(directory: string): DirectoryEntry[] {
  // "latin1" keeps every byte of a name that is not UTF-8.
  const options = { withFileTypes: true, encoding: 'latin1' } as const;
  const entries = attempt(() => readdirSync(raw(directory), options)) ?? [];
  return entries.map((entry) => {
    const isAscii = !/[\x80-\xff]/.test(entry.name);
    const name = isAscii ? entry.name : decode(Buffer.from(entry.name, 'latin1'));
    const path = childOf(directory, name);
    return { name, path, isDirectory: entry.isDirectory(), isSymlink: entry.isSymbolicLink() };
  });
}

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
