// Reaches a file whose path is longer than a system call takes.
import { closeSync, constants, openSync } from 'node:fs';
import { isLinux } from '../platform/index.js';
import { encode, raw } from '../text/bytes.js';

/** In bytes: Linux's PATH_MAX, less the NUL at the end. */
export const LONGEST_PATH = 4095;
/** How much of a long path is opened at a time. It leaves room for "/proc/self/fd/N/". */
const STEP_BYTES = 4000;
const MOST_BYTES_PER_CHARACTER = 3;

export const isTooLong = (path: string): boolean =>
  path.length * MOST_BYTES_PER_CHARACTER > LONGEST_PATH && encode(path).length > LONGEST_PATH;

/**
 * Calls `action` with a path to the same entry that `node:fs` takes. Node has no openat(2), so the
 * way leads through /proc/self/fd. Off Linux, a path that is too long fails with ENAMETOOLONG.
 */
export function withShortPath<T>(path: string, action: (short: string | Buffer) => T): T {
  if (!isLinux || !isTooLong(path)) return action(raw(path));
  const opened: number[] = [];
  try {
    let rest = encode(path);
    while (rest.length > LONGEST_PATH) {
      const slash = rest.lastIndexOf('/', STEP_BYTES);
      const fd = openSync(rest.subarray(0, slash), constants.O_RDONLY | constants.O_DIRECTORY);
      opened.push(fd);
      const shorter = Buffer.concat([Buffer.from(`/proc/self/fd/${fd}`), rest.subarray(slash)]);
      // One name alone is too long, which the system call will say.
      if (shorter.length >= rest.length) break;
      rest = shorter;
    }
    return action(rest);
  } finally {
    for (const fd of opened) closeSync(fd);
  }
}
