// A lock on the host's file does not hold for the sandbox's version of it. This names the
// files where that has let the command go ahead, and who holds each. What counts as a lock is
// decided in native/files/writers.c.
import { lstatSync } from 'node:fs';
import type { Disturbance } from '../base/disturbance.js';
import { quotePath, visible } from '../base/text/quote.js';
import { indexOf } from '../tree/stream.js';
import type { Compared } from './scan/layer.js';
import { attempt } from '../base/errors.js';
import { askEach } from '../base/fs/batch.js';
import { linux, processStatus, readProcText } from '../base/platform/linux.js';
import { raw } from '../base/text/bytes.js';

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
async function findLocked(paths: readonly string[]): Promise<Map<string, Lock>> {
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

/** Bounds what the check adds to a scan. */
const MOST_CHECKED = 256;

/** For host paths that the command has used. Where it `onlyShared`, so may the host. */
export async function heldLocks(
  paths: readonly string[],
  onlyShared: ReadonlySet<string> = new Set(),
): Promise<Disturbance[]> {
  if (paths.length === 0) return [];
  return [...(await findLocked(paths))]
    .filter(([path, { isShared }]) => !(isShared && onlyShared.has(path)))
    .map(([path, { holder }]) => ({
      code: 'held-lock',
      path,
      text:
        `${quotePath(path)} was locked on the host by ${holder}, and the command did not see that ` +
        'lock: run it again when that is done, or --share the file',
    }));
}

/**
 * An exclusive lock by fcntl needs the file open for writing, which copies it up. Files that were
 * then left unchanged are the likeliest to be locks.
 */
export function heldLocksOfScan({ unchanged, changes }: Compared): Promise<Disturbance[]> {
  const paths: string[] = [];
  for (const list of [unchanged, indexOf(changes)]) {
    for (const { path, before, after } of list) {
      if (paths.length === MOST_CHECKED) break;
      if (before?.type === 'file' && after?.type === 'file') paths.push(path);
    }
  }
  return heldLocks(paths);
}
