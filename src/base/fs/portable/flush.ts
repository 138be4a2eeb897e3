// The `fsync` and `syncfs` actions with Node alone.
import { execFile } from 'node:child_process';
import fs from 'node:fs';
import { promisify } from 'node:util';
import { codeOf } from '../../errors.js';
import { canFlushFilesystem, isLinux, isWindows } from '../../platform/index.js';
import { raw } from '../../text/bytes.js';
import { inspect, NO_FOLLOW_NO_WAIT } from './inspect.js';

// Some filesystems have nothing to flush for a directory.
const NOTHING_TO_FLUSH = ['EINVAL', 'ENOTSUP', 'ENOSYS'];
const OWNER_WRITES = 0o200;

async function syncFile(path: string, flags: number): Promise<void> {
  const file = await fs.promises.open(raw(path), flags);
  try {
    await file.sync();
  } catch (error) {
    if (!NOTHING_TO_FLUSH.includes(codeOf(error) ?? '')) throw error;
  } finally {
    await file.close();
  }
}

/**
 * Windows flushes only a file that is open for writing. NTFS logs changes of directories itself.
 */
async function flushOnWindows(path: string): Promise<void> {
  const { type, mode } = inspect(path);
  if (type !== 'file') return;
  if (mode & OWNER_WRITES) return syncFile(path, fs.constants.O_RDWR);
  // Such as each of git's objects.
  fs.chmodSync(raw(path), mode | OWNER_WRITES);
  try {
    await syncFile(path, fs.constants.O_RDWR);
  } finally {
    fs.chmodSync(raw(path), mode);
  }
}

export const flushFile = (path: string): Promise<void> =>
  isWindows ? flushOnWindows(path) : syncFile(path, fs.constants.O_RDONLY | NO_FOLLOW_NO_WAIT);

/** Only Linux can flush one filesystem. macOS flushes them all. */
export async function flushFilesystem(path: string): Promise<void> {
  if (!canFlushFilesystem) return;
  const words = isLinux ? ['-f', path] : [];
  await promisify(execFile)('sync', words, { env: { PATH: '/usr/bin:/bin' } });
}
