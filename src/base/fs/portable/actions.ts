// The actions of operations.ts that move or alter one entry, with Node alone.
import fs from 'node:fs';
import { retryWhileInUse } from '../../platform/busy.js';
import { isLinux, isWindows } from '../../platform/index.js';
import { raw } from '../../text/bytes.js';
import { inodeOf, isDirectory } from '../stat.js';
import { failure } from './failures.js';
import { exists, inspect } from './inspect.js';

const rename = (from: string, to: string): void =>
  retryWhileInUse(() => fs.renameSync(raw(from), raw(to)));

export function move(from: string, to: string): void {
  if (exists(to)) throw failure('EEXIST', 'move', from);
  rename(from, to);
}

/** Only Linux links to a symlink itself, and not to what it leads to. */
export const canLink = (path: string): boolean => isLinux || inspect(path).type !== 'symlink';

/** False for a directory, or on a filesystem that has no hard links. */
function tryLink(path: string, secondName: string): boolean {
  if (!canLink(path)) return false;
  try {
    fs.linkSync(raw(path), raw(secondName));
    return true;
  } catch {
    return false;
  }
}

/**
 * Where it can, the old file gets a second name first, so that the path is never empty. Not on
 * Windows: it cannot rename over a read-only file, nor take a name back from one that is open.
 */
export function exchange(held: string, path: string): void {
  const ours = inspect(held);
  // A rename between two names of one file does nothing.
  if (inodeOf(ours) === inodeOf(inspect(path))) return;
  const spare = `${held}.swap`;
  const isLinked = !isWindows && !isDirectory(ours) && tryLink(path, spare);
  if (!isLinked) rename(path, spare);
  try {
    rename(held, path);
  } catch (error) {
    if (isLinked) fs.unlinkSync(raw(spare));
    else rename(spare, path);
    throw error;
  }
  rename(spare, held);
}

export function setMtime(path: string, seconds: number, nanoseconds: number): void {
  // Node keeps microseconds and cuts off the rest, so a little is added against a double that
  // has been rounded down. It takes a time before 1970 only as text.
  const microseconds = Math.floor(nanoseconds / 1000) + (nanoseconds > 0 ? 0.25 : 0);
  const atime = fs.lstatSync(raw(path)).atimeMs / 1000;
  fs.lutimesSync(raw(path), String(atime), String(seconds + microseconds / 1e6));
}

export function setMode(path: string, mode: number): void {
  if (inspect(path).type !== 'symlink') fs.chmodSync(raw(path), mode);
}

/** `version` holds as many of size, mtime and ctime as the caller knows. */
export function expect(path: string, ino: number | string, version: readonly number[]): void {
  const stat = inspect(path);
  const found = [stat.size, stat.mtime, stat.mtimeNs, stat.ctime, stat.ctimeNs];
  const isSameInode = ino === '' || String(ino) === String(stat.ino);
  const isSameVersion = version.every((expected, index) => expected === found[index]);
  if (!isSameInode || !isSameVersion) throw failure('ESTALE', 'expect', path);
}
