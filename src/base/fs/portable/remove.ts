// The `remove` action with Node alone. It is used on whatif's own files: clones and old versions.
import fs from 'node:fs';
import { attempt, codeOf } from '../../errors.js';
import { childOf } from '../../paths.js';
import { noteWork, type ProgressMonitor } from '../../progress.js';
import { retryWhileInUse } from '../../platform/busy.js';
import { system } from '../../platform/system.js';
import { raw } from '../../text/bytes.js';
import { failure } from './failures.js';
import { namesIn } from './inspect.js';

/** A copy is locked against removal if its original is, as by `chflags uchg` on macOS. */
function despiteLocks(paths: readonly string[], removal: () => void): void {
  try {
    removal();
  } catch (error) {
    const mayBeLocked = codeOf(error) === 'EPERM' || codeOf(error) === 'EACCES';
    if (mayBeLocked) for (const path of paths) system.unlock(path);
    retryWhileInUse(removal);
  }
}

/** `holder` is the directory that it lies in, if that is being removed too. */
async function removeEntry(
  path: string,
  holder: string | undefined,
  isMount: (path: string) => boolean,
  monitor: ProgressMonitor,
): Promise<void> {
  const stats = fs.lstatSync(raw(path), { throwIfNoEntry: false });
  if (!stats) return;
  const lockable = holder === undefined ? [path] : [holder, path];
  if (!stats.isDirectory()) return despiteLocks(lockable, () => fs.unlinkSync(raw(path)));

  if (isMount(path)) throw failure('EBUSY', 'remove', path);
  // If this fails, so does what follows, with a better message.
  if ((stats.mode & 0o700) !== 0o700) attempt(() => fs.chmodSync(raw(path), 0o700));
  for (const name of namesIn(path)) {
    await removeEntry(childOf(path, name), path, isMount, monitor);
    await noteWork(monitor, 0, 1);
  }
  despiteLocks(lockable, () => fs.rmdirSync(raw(path)));
}

/** Takes a whole tree, and never enters another mount. */
export const remove = (
  path: string,
  isMount: (path: string) => boolean,
  monitor: ProgressMonitor = {},
): Promise<void> => removeEntry(path, undefined, isMount, monitor);
