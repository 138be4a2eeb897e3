// Finds the host files that a process has locked, and who that is. As for in-use.ts, what counts as
// a lock is decided in native/files/writers.c.
import { lstatSync } from 'node:fs';
import { attempt } from '../base/errors.js';
import { askEach } from '../base/fs/batch.js';
import { linux, processStatus, readProcText } from '../base/platform/linux.js';
import { raw } from '../base/text/bytes.js';
import { visible } from '../base/text/quote.js';

/** In a line of /proc/locks: the mode, the process, the device in hex, and the inode. A waiter has "->". */
const HELD_LOCK = /^\d+: (?:FLOCK|POSIX) +\w+ +(\w+) +(\d+) (\w+):(\w+):(\d+) /gm;

export interface Lock {
  /** In words. */
  holder: string;
  /** It is known to let other shared locks in. */
  isShared: boolean;
}

/** The process that took a lock may have passed it on and ended, and some locks name none. */
function lockOn(path: string, locks: string): Lock {
  const file = attempt(() => lstatSync(raw(path), { bigint: true }));
  const wanted = file && [...linux.deviceNumbers(file.dev), file.ino].join();
  const rows = [...locks.matchAll(HELD_LOCK)].filter(
    ([, , , major = '', minor = '', inode]) =>
      [parseInt(major, 16), parseInt(minor, 16), inode].join() === wanted,
  );
  const [holder = 'a process'] = rows.flatMap(([, , pid]) => {
    const name = processStatus(Number(pid))?.name;
    return name === undefined ? [] : `process ${pid} (${visible(name)})`;
  });
  return { holder, isShared: rows.length > 0 && rows.every(([, mode]) => mode === 'READ') };
}

/** Gives the paths that are locked. Needs Linux's helper. */
export async function findLocked(paths: readonly string[]): Promise<Map<string, Lock>> {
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
  return new Map(locked.map((path) => [path, lockOn(path, locks)]));
}
