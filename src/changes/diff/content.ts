// Reading one version of a file. The host's may have become anything since the run.
import { closeSync, constants, fstatSync, openSync, readSync } from 'node:fs';
import { reasonOf } from '../../base/errors.js';
import { yieldToEventLoop } from '../../base/progress.js';
import type { Stat } from '../../fs/stat.js';
import { encode, raw } from '../../text/bytes.js';

export interface Version {
  /** What it is called. */
  path: string;
  /** Where it can be read. */
  file: string;
  stat: Stat;
}

/** A file with more bytes or lines is not compared line by line. */
export const TEXT_LIMIT = 16_000_000;
const MOST_LINES = 1 << 20;
const CHUNK = 1 << 20;

export type Content =
  | { kind: 'text' | 'binary'; bytes: Buffer }
  | { kind: 'large' }
  | { kind: 'unreadable'; reason: string };

export const hasContent = (stat: Stat | undefined): boolean =>
  stat?.type === 'file' || stat?.type === 'symlink';

/** Never follows a symlink, and never waits for a FIFO. */
function openFile(path: string): { fd: number; size: number } {
  const fd = openSync(raw(path), constants.O_RDONLY | constants.O_NOFOLLOW | constants.O_NONBLOCK);
  const stats = fstatSync(fd);
  if (stats.isFile()) return { fd, size: stats.size };
  closeSync(fd);
  throw new Error('it is no longer a file');
}

function readUpTo(fd: number, length: number): Buffer {
  const bytes = Buffer.allocUnsafe(length);
  let done = 0;
  for (let count = 1; done < length && count > 0; done += count)
    count = readSync(fd, bytes, done, length - done, null);
  return bytes.subarray(0, done);
}

export function lineCount(bytes: Buffer): number {
  let count = 0;
  for (let at = 0; at < bytes.length; at = bytes.indexOf(10, at) + 1 || bytes.length) count++;
  return count;
}

/** A symlink's content is its target, as for git. What does not exist is empty. */
export function readContent(version: Version | undefined, limit = TEXT_LIMIT): Content {
  if (version?.stat.type !== 'file')
    return { kind: 'text', bytes: encode(version?.stat.target ?? '') };
  let fd: number | undefined;
  try {
    const opened = openFile(version.file);
    ({ fd } = opened);
    if (opened.size > limit) return { kind: 'large' };
    const bytes = readUpTo(fd, opened.size);
    if (bytes.includes(0)) return { kind: 'binary', bytes };
    return bytes.length > MOST_LINES && lineCount(bytes) > MOST_LINES
      ? { kind: 'large' }
      : { kind: 'text', bytes };
  } catch (error) {
    return { kind: 'unreadable', reason: reasonOf(error) };
  } finally {
    if (fd !== undefined) closeSync(fd);
  }
}

/** A file of any size. Gives exactly as many bytes as its stat says, or throws. */
export async function* readChunks({ file, stat }: Version): AsyncGenerator<Buffer> {
  const { fd, size } = openFile(file);
  try {
    for (let left = stat.size; left > 0; left -= CHUNK) {
      const length = Math.min(left, CHUNK);
      const chunk = readUpTo(fd, length);
      if (size !== stat.size || chunk.length < length)
        throw Object.assign(new Error('it changed meanwhile'), { syscall: 'read', path: file });
      yield chunk;
      await yieldToEventLoop();
    }
  } finally {
    closeSync(fd);
  }
}
