// Finds the descriptors above 2 that this process inherited, so that the command can have them.
// Node passes none of them on, and marks them close-on-exec like its own.
import { existsSync, readdirSync } from 'node:fs';
import { attempt } from '../errors.js';
import { isLinux } from './index.js';
import { readProcLink } from './linux.js';

/** By descriptor, what it is open on: a path, or a name such as "pipe:[123]". */
function openFiles(pid: number | 'self'): Map<number, string> {
  const files = new Map<number, string>();
  for (const name of attempt(() => readdirSync(`/proc/${pid}/fd`)) ?? []) {
    if (Number(name) <= 2) continue;
    // The listing's own descriptor is closed by now, and an error is slow to make.
    if (pid === 'self' && !existsSync(`/proc/self/fdinfo/${name}`)) continue;
    const target = readProcLink(`${pid}/fd/${name}`);
    if (target !== undefined) files.set(Number(name), target);
  }
  return files;
}

const isEventLoop = (target: string): boolean =>
  /^anon_inode:\[(eventpoll|eventfd|io_uring)\]$/.test(target);

/** Call before anything is opened. */
export function inheritedDescriptors(): number[] {
  if (!isLinux) return [];
  const own = [...openFiles('self')];
  const targets = own.map(([, target]) => target);
  const parents = new Set(openFiles(process.ppid).values());

  // Node holds both ends of its own pipes. It also holds both ends of make's jobserver, but the
  // parent process has that one too.
  const isNodesPipe = (target: string): boolean =>
    target.startsWith('pipe:') &&
    targets.indexOf(target) !== targets.lastIndexOf(target) &&
    !parents.has(target);
  // Descriptors are handed out lowest first, so all below Node's first were there before.
  const nodesFirst = Math.min(...own.filter(([, target]) => isEventLoop(target)).map(([fd]) => fd));

  return own
    .filter(([fd, target]) => fd < nodesFirst || !(isEventLoop(target) || isNodesPipe(target)))
    .map(([fd]) => fd);
}
