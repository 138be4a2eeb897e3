// Reads one version of a file, whole or in chunks. The host's version may have become anything
// since the run, so nothing here trusts that the path still names a regular file.
import { closeSync, constants, fstatSync, openSync, readSync } from 'node:fs';
import { reasonOf } from '../../base/errors.js';
import { yieldToEventLoop } from '../../base/progress.js';
import { withShortPath } from '../../base/fs/long-paths.js';
import type { Stat } from '../../base/fs/stat.js';
import { encode } from '../../base/text/bytes.js';

/** The old or the new version of an entry. */
export interface Version {
  /** What it is called. */
  path: string;
  /** Where it can be read. */
  file: string;
  stat: Stat;
}

/** A file with more bytes is not compared line by line. */
export const TEXT_LIMIT = 16_000_000;
/** Nor is one with more lines. */
const MOST_LINES = 1 << 20;
const CHUNK_BYTES = 1 << 20;
const NEWLINE = 0x0a;

/** Never follows a symlink, and never waits for a FIFO's writer. */
const OPEN_FLAGS = constants.O_RDONLY | constants.O_NOFOLLOW | constants.O_NONBLOCK;

export type Content =
  | { kind: 'text' | 'binary'; bytes: Buffer }
  | { kind: 'large' }
  | { kind: 'unreadable'; reason: string };

/** Whether it is of a type that git stores. */
export const hasContent = (stat: Stat | undefined): boolean =>
  stat?.type === 'file' || stat?.type === 'symlink';

function openFile(path: string): { fd: number; size: number } {
  const fd = withShortPath(path, (short) => openSync(short, OPEN_FLAGS));
  const stats = fstatSync(fd);
  if (stats.isFile()) return { fd, size: stats.size };
  closeSync(fd);
  throw new Error('it is no longer a file');
}

/** Gives fewer bytes only at the end of the file. */
function readUpTo(fd: number, length: number): Buffer {
  const bytes = Buffer.allocUnsafe(length);
  let done = 0;
  while (done < length) {
    const count = readSync(fd, bytes, done, length - done, null);
    if (count === 0) return bytes.subarray(0, done);
    done += count;
  }
  return bytes;
}

/** A last line without a newline counts too. */
export function lineCount(bytes: Buffer): number {
  let count = 0;
  let start = 0;
  while (start < bytes.length) {
    count++;
    const newline = bytes.indexOf(NEWLINE, start);
    if (newline < 0) break;
    start = newline + 1;
  }
  return count;
}

function readFile(path: string, limit: number): Content {
  const { fd, size } = openFile(path);
  try {
    if (size > limit) return { kind: 'large' };
    const bytes = readUpTo(fd, size);
    if (bytes.includes(0)) return { kind: 'binary', bytes };
    if (bytes.length > MOST_LINES && lineCount(bytes) > MOST_LINES) return { kind: 'large' };
    return { kind: 'text', bytes };
  } finally {
    closeSync(fd);
  }
}

/** A symlink's content is its target, as for git. What does not exist is empty. */
export function readContent(version: Version | undefined, limit = TEXT_LIMIT): Content {
  if (version?.stat.type !== 'file')
    return { kind: 'text', bytes: encode(version?.stat.target ?? '') };
  try {
    return readFile(version.file, limit);
  } catch (error) {
    return { kind: 'unreadable', reason: reasonOf(error) };
  }
}

/** Reads a file of any size. Gives exactly as many bytes as its stat says, or throws. */
export async function* readChunks({ file, stat }: Version): AsyncGenerator<Buffer> {
  const { fd, size } = openFile(file);
  try {
    for (let left = stat.size; left > 0; left -= CHUNK_BYTES) {
      const length = Math.min(left, CHUNK_BYTES);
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
