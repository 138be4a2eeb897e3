// Finds the host files that a process has locked, and who that is. As for in-use.ts, what counts as
// a lock is decided in native/files/writers.c.
import { lstatSync } from 'node:fs';
import { attempt } from '../base/errors.js';
import { askEach } from '../base/fs/batch.js';
import { linux, processStatus, readProcText } from '../base/platform/linux.js';
import { raw } from '../base/text/bytes.js';
import { visible } from '../base/text/quote.js';

/** In a line of /proc/locks: the process, the device in hex, and the inode. A waiter has "->". */
const HELD_LOCK = /^\d+: (?:FLOCK|POSIX) +\w+ +\w+ +(\d+) (\w+):(\w+):(\d+) /gm;

/** The process that took a lock may have passed it on and ended, and some locks name none. */
function holderOf(path: string, locks: string): string {
  const file = attempt(() => lstatSync(raw(path), { bigint: true }));
  const wanted = file && [...linux.deviceNumbers(file.dev), file.ino].join();
  for (const [, pid, major = '', minor = '', inode] of locks.matchAll(HELD_LOCK)) {
    if ([parseInt(major, 16), parseInt(minor, 16), inode].join() !== wanted) continue;
    const name = processStatus(Number(pid))?.name;
    if (name !== undefined) return `process ${pid} (${visible(name)})`;
  }
  return 'a process';
}

/** Gives the paths that are locked, each with its holder in words. Needs Linux's helper. */
export async function findLocked(paths: readonly string[]): Promise<Map<string, string>> {
  const locked: string[] = [];
  await askEach(
    paths,
    (path) => ['locked', path],
    (path, answer) => {
      if (answer === true) locked.push(path);
    },
  );
  // Reading this list holds up every lock on the machine for some milliseconds.
  const locks = locked.length > 0 ? (readProcText('locks') ?? '') : '';
  return new Map(locked.map((path) => [path, holderOf(path, locks)]));
}
