// An automounter (autofs) mounts a filesystem when it is first used, and its mounts never reach the
// sandbox. So those that the command is likely to use are triggered before the sandbox is made. Not
// all of them: each may wake a disk, or wait for a server that is gone.
import { resolve } from 'node:path';
import { isWithin, isWithinAny } from '../../base/paths.js';
import { projectOf } from '../../base/fs/project.js';
import { probePaths } from '../../base/helper/spawn.js';
import { type MountTable, readMounts } from '../../base/platform/mounts.js';
import { indexOf } from '../../tree/stream.js';
import type { Job } from '../backend.js';
import { SYSTEM_DIRECTORIES } from './layout.js';
import { piecesOf, usualDirectories } from './likely-paths.js';

/** Each takes a process. */
const MOST_TRIGGERS = 64;

/** The automounters' directories. One that is covered by its mount is not in the table. */
export function findAutomounts(mounts: MountTable, hidden: readonly string[]): string[] {
  const passedOver = [...SYSTEM_DIRECTORIES, ...hidden];
  return [...mounts.values()]
    .filter(({ type, path }) => type === 'autofs' && !isWithinAny(path, passedOver))
    .map(({ path }) => path);
}

/** The automounts in the project, and the paths in any automount that the job names or implies. */
export function pathsToTrigger(
  automounts: readonly string[],
  { command, controls, earlier }: Pick<Job, 'command' | 'controls' | 'earlier'>,
  project: string,
): string[] {
  const paths = [
    ...automounts.filter((path) => isWithin(path, project)),
    ...piecesOf(command.arguments).map((word) => resolve(command.cwd, word)),
    ...usualDirectories(command),
    ...controls.shared,
    ...indexOf(earlier.changes).map(({ path }) => path),
  ];
  const wanted = paths.filter((path) => isWithinAny(path, automounts));
  return [...new Set(wanted)].slice(0, MOST_TRIGGERS);
}

/** Gives the mount table as it is afterwards. */
export async function triggerAutomounts(helper: string, job: Job): Promise<MountTable> {
  const mounts = readMounts();
  const automounts = findAutomounts(mounts, job.controls.hidden);
  if (automounts.length === 0) return mounts;
  const paths = pathsToTrigger(automounts, job, projectOf(job.command.cwd));
  if (paths.length === 0) return mounts;
  // Whatever fails to mount stays an automount.
  await probePaths(helper, paths);
  return readMounts();
}
