// The actions of operations.ts with Node alone.
import fs from 'node:fs';
import { raw } from '../bytes.js';
import { attempt, systemError } from '../errors.js';
import { type Facts, isDirectory, openMode } from '../facts.js';
import { breathe } from '../pace.js';
import { childOf } from '../paths.js';
import { inspect, namesIn, tolerating } from './inspect.js';

const NOT_POSSIBLE_HERE = 'EPERM EINVAL ENOTSUP ENOSYS';
const { EEXIST, EBUSY } = { EEXIST: 17, EBUSY: 16 };
const ESTALE = 116;

const exists = (path: string): boolean => fs.lstatSync(raw(path), { throwIfNoEntry: false }) !== undefined;

export function move(from: string, to: string): void {
  if (exists(to)) throw systemError(EEXIST, 'move', to);
  fs.renameSync(raw(from), raw(to));
}

export function exchange(held: string, path: string): void {
  const spare = `${held}.swap`;
  const linked = !isDirectory(inspect(held)) && attempt(() => (fs.linkSync(raw(path), raw(spare)), true));
  if (!linked) fs.renameSync(raw(path), raw(spare));
  fs.renameSync(raw(held), raw(path));
  fs.renameSync(raw(spare), raw(held));
}

export function setMtime(path: string, seconds: number, nanoseconds: number): void {
  // Node keeps microseconds, and cuts off what a double has rounded down.
  fs.lutimesSync(raw(path), fs.lstatSync(raw(path)).atimeMs / 1000, seconds + (Math.floor(nanoseconds / 1000) + 0.5) / 1e6);
}

export function setMode(path: string, mode: number): void {
  if (inspect(path).type !== 'symlink') fs.chmodSync(raw(path), mode);
}

export async function overwrite(from: string, to: string): Promise<void> {
  await fs.promises.writeFile(raw(to), fs.createReadStream(raw(from)));
}

async function createLike(from: string, to: string, facts: Facts): Promise<void> {
  if (facts.type === 'directory') fs.mkdirSync(raw(to), 0o700);
  else if (facts.type === 'symlink') fs.symlinkSync(raw(facts.target ?? ''), raw(to));
  else if (facts.type === 'file') await fs.promises.copyFile(raw(from), raw(to), fs.constants.COPYFILE_EXCL | fs.constants.COPYFILE_FICLONE);
  else throw systemError(95, 'copy', from);
}

export async function copy(from: string, to: string): Promise<void> {
  const facts = inspect(from);
  await createLike(from, to, facts);
  const owned = tolerating(NOT_POSSIBLE_HERE, () => (fs.lchownSync(raw(to), facts.uid, facts.gid), true));
  if (!owned) attempt(() => fs.lchownSync(raw(to), -1, facts.gid));
  // A copy that is ours instead must not hand out our identity.
  const mode = isDirectory(facts) ? openMode(facts) : owned ? facts.mode : facts.mode & ~0o6000;
  tolerating(NOT_POSSIBLE_HERE, () => setMode(to, mode));
  tolerating(NOT_POSSIBLE_HERE, () => setMtime(to, facts.mtime, facts.mtimeNs));
}

export function expect(path: string, ino: number | string, ...version: number[]): void {
  const facts = inspect(path);
  const sameVersion = version.length === 0 || version.join() === [facts.size, facts.mtime, facts.mtimeNs].join();
  if ((ino !== '' && ino !== facts.ino) || !sameVersion) throw systemError(ESTALE, 'expect', path);
}

export async function remove(path: string, isMount: (path: string) => boolean): Promise<void> {
  const stats = fs.lstatSync(raw(path), { throwIfNoEntry: false });
  if (!stats) return;
  if (!stats.isDirectory()) return fs.unlinkSync(raw(path));
  if (isMount(path)) throw systemError(EBUSY, 'remove', path);
  if ((stats.mode & 0o700) !== 0o700) attempt(() => fs.chmodSync(raw(path), 0o700));
  for (const name of namesIn(path)) {
    await remove(childOf(path, name), isMount);
    await breathe();
  }
  fs.rmdirSync(raw(path));
}

export async function flushFile(path: string): Promise<void> {
  // Windows flushes only what is open for writing, and has no way to flush a directory.
  if (process.platform === 'win32' && isDirectory(inspect(path))) return;
  const file = await fs.promises.open(raw(path), process.platform === 'win32' ? 'r+' : fs.constants.O_RDONLY | fs.constants.O_NONBLOCK);
  await file.sync().finally(() => file.close());
}

export async function flushFilesystem(path: string): Promise<void> {
  if (process.platform === 'win32') return;
  const { execa } = await import('execa');
  await execa('sync', process.platform === 'linux' ? ['-f', path] : [], { env: { PATH: '/usr/bin:/bin' } });
}
