// Finds the descriptors that this process inherited. Node passes none of them on, and marks them like its own.
import { readdirSync, readlinkSync } from 'node:fs';
import { attempt } from '../base/errors.js';
import { isLinux } from './index.js';

function openFiles(pid: number | 'self'): Map<number, string> {
  const files = new Map<number, string>();
  for (const name of attempt(() => readdirSync(`/proc/${pid}/fd`)) ?? []) {
    const target = attempt(() => readlinkSync(`/proc/${pid}/fd/${name}`));
    if (target !== undefined && Number(name) > 2) files.set(Number(name), target);
  }
  return files;
}

/** Node's own are its event loops, and pipes of which it holds both ends. So does make's jobserver, but the parent has that too. */
function pickInherited(
  own: ReadonlyMap<number, string>,
  parents: () => ReadonlySet<string>,
): number[] {
  const targets = [...own.values()];
  const isLoop = (target: string): boolean =>
    /^anon_inode:\[(eventpoll|eventfd|io_uring)\]$/.test(target);
  // Descriptors are handed out lowest first, so all below Node's first were there before.
  const first = Math.min(...[...own].filter(([, target]) => isLoop(target)).map(([fd]) => fd));
  const isPair = (target: string): boolean =>
    target.startsWith('pipe:') && targets.indexOf(target) !== targets.lastIndexOf(target);
  const shared = parents();
  return [...own]
    .filter(
      ([fd, target]) => fd < first || (!isLoop(target) && (!isPair(target) || shared.has(target))),
    )
    .map(([fd]) => fd);
}

/** Call before anything is opened. */
export function inheritedDescriptors(): number[] {
  if (!isLinux) return [];
  return pickInherited(openFiles('self'), () => new Set(openFiles(process.ppid).values()));
}
