// Lists a directory with the type of each entry, for searches that pass over what is closed.
import { readdirSync } from 'node:fs';
import { attempt } from '../errors.js';
import { childOf } from '../paths.js';
import { decode, raw } from '../text/bytes.js';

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
