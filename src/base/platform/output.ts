// Writing to our own stdout and stderr. Not through process.stdout, which is slow to load, and
// would make a pipe that the command shares with us non-blocking.
import { fstatSync, writeSync } from 'node:fs';
import { attempt, codeOf } from '../errors.js';
import { encode } from '../text/bytes.js';
import { isWindows } from './index.js';
import { pause } from '../progress.js';

const READER_IS_GONE = ['EPIPE', 'EIO', 'EBADF', 'ECONNRESET', 'EOF'];
const FULL_PIPE_PAUSE_MS = 2;
const CHUNK_LENGTH = 1 << 16;

/**
 * A Windows console reads bytes in its legacy code page. Node's streams give it Unicode instead.
 */
function windowsConsole(fd: number): NodeJS.WriteStream | undefined {
  if (!isWindows || (fd !== 1 && fd !== 2)) return undefined;
  const stream = fd === 1 ? process.stdout : process.stderr;
  return stream.isTTY ? stream : undefined;
}

/** False once nobody reads any more, as after `| head`. */
export function writeAll(fd: number, data: string | Buffer): boolean {
  const bytes = typeof data === 'string' ? encode(data) : data;
  const terminal = windowsConsole(fd);
  if (terminal) {
    terminal.write(bytes);
    return true;
  }
  let written = 0;
  while (written < bytes.length) {
    try {
      written += writeSync(fd, bytes, written);
    } catch (error) {
      if (READER_IS_GONE.includes(codeOf(error) ?? '')) return false;
      if (codeOf(error) !== 'EAGAIN') throw error;
      pause(FULL_PIPE_PAUSE_MS);
    }
  }
  return true;
}

/** Each line gets the ending. */
export function writeLines(fd: number, lines: Iterable<string>, ending = '\n'): boolean {
  let text = '';
  for (const line of lines) {
    text += line + ending;
    if (text.length < CHUNK_LENGTH) continue;
    if (!writeAll(fd, text)) return false;
    text = '';
  }
  return writeAll(fd, text);
}

/** Otherwise it may lead to a pager, whose screen is its own. Windows may refuse to tell. */
export const printsToFile = (): boolean => attempt(() => fstatSync(1).isFile()) ?? false;
