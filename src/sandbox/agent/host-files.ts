// Writes an agent's own state on the host. No commit does that, so it leaves no undo record, and
// nothing here ever removes a file.
import {
  closeSync,
  constants,
  fchownSync,
  fsyncSync,
  lstatSync,
  mkdirSync,
  lchownSync,
  openSync,
  renameSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { codeOf } from '../../base/errors.js';
import type { Stat } from '../../base/fs/stat.js';
import { newId } from '../../base/ids.js';
import { canonical, parentOf } from '../../base/paths.js';
import { isRootUser } from '../../base/platform/user.js';
import { raw } from '../../base/text/bytes.js';

type Owner = Pick<Stat, 'uid' | 'gid'>;

function makeDirectory(path: string, owner: Owner): void {
  if (lstatSync(raw(path), { throwIfNoEntry: false })) return;
  makeDirectory(parentOf(path), owner);
  mkdirSync(raw(path), { recursive: true, mode: 0o700 });
  if (isRootUser) lchownSync(raw(path), owner.uid, owner.gid);
}

function prepareParent(path: string, owner: Owner): void {
  const parent = parentOf(path);
  if (canonical(parent) !== parent) throw new Error('on the host, a symlink lies on its way');
  makeDirectory(parent, owner);
}

function write(path: string, flags: number, content: Buffer, like?: Stat): void {
  const mode = (like?.mode ?? 0) & 0o666;
  const fd = openSync(raw(path), constants.O_WRONLY | constants.O_NOFOLLOW | flags, mode | 0o600);
  try {
    if (like && isRootUser) fchownSync(fd, like.uid, like.gid);
    writeFileSync(fd, content);
    fsyncSync(fd);
  } finally {
    closeSync(fd);
  }
}

function isStill(path: string, expected: Stat | 'absent'): boolean {
  const now = lstatSync(raw(path), { bigint: true, throwIfNoEntry: false });
  if (!now || expected === 'absent') return !now && expected === 'absent';
  const ctime = BigInt(expected.ctime) * 10n ** 9n + BigInt(expected.ctimeNs);
  return now.ctimeNs === ctime && Number(now.size) === expected.size;
}

/**
 * In one step, since an agent on the host may be reading. The owner and mode are as in `like`. False
 * if the host's file is no longer the `expected` one, and so stays.
 */
export function replaceOnHost(
  path: string,
  content: Buffer,
  like: Stat,
  expected?: Stat | 'absent',
): boolean {
  prepareParent(path, like);
  const draft = `${path}.whatif-${newId()}`;
  try {
    write(draft, constants.O_CREAT | constants.O_EXCL, content, like);
    if (expected && !isStill(path, expected)) return false;
    renameSync(raw(draft), raw(path));
  } catch (error) {
    // In a container, such a file is often a mount of its own.
    if (codeOf(error) !== 'EBUSY') throw error;
    write(path, constants.O_TRUNC, content);
  } finally {
    rmSync(raw(draft), { force: true });
  }
  return true;
}

/** As an agent does, so that nothing is lost if two do it at once. */
export function appendOnHost(path: string, content: Buffer, like: Stat): void {
  prepareParent(path, like);
  const isNew = !lstatSync(raw(path), { throwIfNoEntry: false });
  write(path, constants.O_CREAT | constants.O_APPEND, content, isNew ? like : undefined);
}
