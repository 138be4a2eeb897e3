// The actions of operations.ts with Node alone.
import { execFile } from 'node:child_process';
import fs from 'node:fs';
import { promisify } from 'node:util';
import { attempt } from '../../base/errors.js';
import { childOf } from '../../base/paths.js';
import { yieldToEventLoop } from '../../base/progress.js';
import { isLinux, isWindows } from '../../platform/index.js';
import { raw } from '../../text/bytes.js';
import { inodeOf, isDirectory } from '../stat.js';
import { failure, patiently } from './failures.js';
import { inspect, namesIn, NO_SURPRISES } from './inspect.js';

export const exists = (path: string): boolean =>
  fs.lstatSync(raw(path), { throwIfNoEntry: false }) !== undefined;

const rename = (from: string, to: string): Promise<void> =>
  patiently(() => fs.renameSync(raw(from), raw(to)));

export function move(from: string, to: string): Promise<void> {
  if (exists(to)) throw failure('EEXIST', 'move', from);
  return rename(from, to);
}

/** Only Linux links to a symlink itself, and not to what it leads to. */
export const canLink = (path: string): boolean => isLinux || inspect(path).type !== 'symlink';

export async function exchange(held: string, path: string): Promise<void> {
  const [spare, ours] = [`${held}.swap`, inspect(held)];
  // A rename between two names of one file does nothing.
  if (inodeOf(ours) === inodeOf(inspect(path))) return;
  const linked =
    !isDirectory(ours) &&
    canLink(path) &&
    attempt(() => (fs.linkSync(raw(path), raw(spare)), true));
  if (!linked) await rename(path, spare);
  try {
    await rename(held, path);
  } catch (error) {
    if (linked) fs.unlinkSync(raw(spare));
    else await rename(spare, path);
    throw error;
  }
  await rename(spare, held);
}

export function setMtime(path: string, seconds: number, nanoseconds: number): void {
  // Node keeps microseconds, and cuts off what a double has rounded down. It takes a time before 1970 only as text.
  const time = seconds + (Math.floor(nanoseconds / 1000) + (nanoseconds > 0 ? 0.25 : 0)) / 1e6;
  fs.lutimesSync(raw(path), String(fs.lstatSync(raw(path)).atimeMs / 1000), String(time));
}

export function setMode(path: string, mode: number): void {
  if (inspect(path).type !== 'symlink') fs.chmodSync(raw(path), mode);
}

export async function overwrite(from: string, to: string): Promise<void> {
  const source = await fs.promises.open(raw(from), fs.constants.O_RDONLY | NO_SURPRISES);
  try {
    const target = await fs.promises.open(raw(to), fs.constants.O_WRONLY | NO_SURPRISES);
    await target
      .truncate()
      .then(() => fs.promises.writeFile(target, source.createReadStream({ autoClose: false })))
      .finally(() => target.close());
  } finally {
    await source.close();
  }
}

export function expect(path: string, ino: number | string, ...version: number[]): void {
  const stat = inspect(path);
  const found = [stat.size, stat.mtime, stat.mtimeNs, stat.ctime, stat.ctimeNs];
  const sameVersion = version.every((expected, index) => expected === found[index]);
  if ((ino !== '' && String(ino) !== String(stat.ino)) || !sameVersion)
    throw failure('ESTALE', 'expect', path);
}

export async function remove(path: string, isMount: (path: string) => boolean): Promise<void> {
  const stats = fs.lstatSync(raw(path), { throwIfNoEntry: false });
  if (!stats) return;
  if (!stats.isDirectory()) return patiently(() => fs.unlinkSync(raw(path)));
  if (isMount(path)) throw failure('EBUSY', 'remove', path);
  if ((stats.mode & 0o700) !== 0o700) attempt(() => fs.chmodSync(raw(path), 0o700));
  for (const name of namesIn(path)) {
    await remove(childOf(path, name), isMount);
    await yieldToEventLoop();
  }
  await patiently(() => fs.rmdirSync(raw(path)));
}

export async function flushFile(path: string): Promise<void> {
  // Windows flushes only what is open for writing, and has no way to flush a directory.
  if (isWindows && isDirectory(inspect(path))) return;
  const file = await fs.promises.open(
    raw(path),
    isWindows ? 'r+' : fs.constants.O_RDONLY | NO_SURPRISES,
  );
  // Some filesystems have nothing to flush for a directory.
  await file
    .sync()
    .catch((error: NodeJS.ErrnoException) =>
      error.code === 'EINVAL' ? undefined : Promise.reject(error),
    )
    .finally(() => file.close());
}

export async function flushFilesystem(path: string): Promise<void> {
  if (isWindows) return;
  await promisify(execFile)('sync', isLinux ? ['-f', path] : [], {
    env: { PATH: '/usr/bin:/bin' },
  });
}
