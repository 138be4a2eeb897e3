// The originals of a frozen project: a copy of each file as the command found it, whatever has
// become of it on the host. Each is named after the stat that the host's file had, so a change's
// old version leads to it.
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import type { Stat } from '../base/fs/stat.js';
import { childOf } from '../base/paths.js';
import { raw } from '../base/text/bytes.js';
import { onHost, tryToRead } from './version.js';

/** The folder, in a sandbox's directory, with all that belongs to its frozen project. */
export const FROZEN = 'frozen';

export const originalsIn = (directory: string): string => join(directory, FROZEN, 'originals');

/** The size and mtime are for filesystems that make up their inode numbers. */
export const originalName = ({ dev, ino, ctime, ctimeNs, size, mtime }: Stat): string =>
  `${dev}-${ino}-${ctime}-${ctimeNs}-${size}-${mtime}`;

/**
 * Gives the function that finds the bytes of an old version: its original, or else the host's file.
 * `directory` is a change set's.
 */
export function oldVersionFinder(directory: string): (path: string, stat: Stat) => string {
  const originals = originalsIn(directory);
  if (!existsSync(raw(originals))) return (path) => path;
  return (path, stat) => {
    const original = childOf(originals, originalName(stat));
    return existsSync(raw(original)) ? original : path;
  };
}

/** What the host's file held when it had this stat. Undefined unless that is certain. */
export const readOldVersion = (directory: string, path: string, stat: Stat): Buffer | undefined =>
  tryToRead(onHost(path, stat)) ??
  tryToRead({ file: childOf(originalsIn(directory), originalName(stat)) });
