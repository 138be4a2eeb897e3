// Writing to our own stdout and stderr. Not through process.stdout, which is slow to load, and would make a pipe
// that the command shares with us non-blocking.
import { writeSync } from 'node:fs';
import { codeOf } from '../base/errors.js';
import { encode } from '../text/bytes.js';

const PAUSE = new Int32Array(new SharedArrayBuffer(4));

/** False once nobody reads any more, as after `| head`. */
export function writeAll(fd: number, data: string | Buffer): boolean {
  const bytes = typeof data === 'string' ? encode(data) : data;
  for (let done = 0; done < bytes.length;) {
    try {
      done += writeSync(fd, bytes, done);
    } catch (error) {
      if (['EPIPE', 'EIO', 'EBADF', 'ECONNRESET', 'EOF'].includes(codeOf(error) ?? ''))
        return false;
      if (codeOf(error) !== 'EAGAIN') throw error;
      Atomics.wait(PAUSE, 0, 0, 2);
    }
  }
  return true;
}

/** Each line gets the ending. */
export function writeLines(fd: number, lines: Iterable<string>, ending = '\n'): boolean {
  let text = '';
  for (const line of lines) {
    text += line + ending;
    if (text.length < 1 << 16) continue;
    if (!writeAll(fd, text)) return false;
    text = '';
  }
  return writeAll(fd, text);
}
