// Makes a symlink, or on Windows the nearest thing that an ordinary user may make.
import { symlinkSync } from 'node:fs';
import { raw } from '../../text/bytes.js';

/**
 * A junction needs no privilege, but leads only to a directory on a drive, by its absolute path.
 */
function kindOnWindows(target: string, isDirectory: boolean): 'file' | 'dir' | 'junction' {
  if (!isDirectory) return 'file';
  return /^[a-z]:\\/i.test(target) ? 'junction' : 'dir';
}

/** `isDirectory` says what the target is. Only Windows has to be told. */
export function createLink(target: string, path: string, isDirectory: boolean): void {
  symlinkSync(raw(target), raw(path), kindOnWindows(target, isDirectory));
}
