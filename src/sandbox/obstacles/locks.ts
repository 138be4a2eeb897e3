// Finds the host's files that stand behind those which the command has locked with flock.
import { lstatSync } from 'node:fs';
import { join } from 'node:path';
import type { Job } from '../../backends/backend.js';
import { TREE } from '../../backends/clone/environment/layout.js';
import { heldLocks } from '../../backends/held-locks.js';
import type { Disturbance } from '../../base/disturbance.js';
import { attempt } from '../../base/errors.js';
import { isBelow } from '../../base/paths.js';
import { raw } from '../../base/text/bytes.js';

export interface LockAttempt {
  /** As the command sees it. */
  path: string;
  /** As DEVICE:INODE. */
  file: string;
  shared?: true;
}

/** The command's lock is real where it has the host's own file: shared, or handed over open. */
function isOnCopy({ path, file }: LockAttempt): boolean {
  const host = attempt(() => lstatSync(raw(path), { bigint: true, throwIfNoEntry: false }));
  if (!host?.isFile() && !host?.isDirectory()) return false;
  return `${host.dev}:${host.ino}` !== file;
}

export function explainLocks(attempts: readonly LockAttempt[], job: Job): Promise<Disturbance[]> {
  const cloneTree = join(job.directory, job.run, TREE);
  const onHost = attempts.map(({ path, ...rest }) => ({
    path: isBelow(path, cloneTree) ? path.slice(cloneTree.length) : path,
    ...rest,
  }));
  const onCopies = onHost.filter(isOnCopy);
  const paths = new Set(onCopies.map(({ path }) => path));
  const onlyShared = new Set(paths);
  for (const { path, shared } of onCopies) if (!shared) onlyShared.delete(path);
  return heldLocks([...paths], onlyShared);
}
