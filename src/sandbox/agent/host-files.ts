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
import { readWhole } from '../../tree/version.js';

const LARGEST_FILE = 2e9;

type Owner = Pick<Stat, 'uid' | 'gid'>;

/** Undefined if there is none. */
export function readIfThere(file: string): Buffer | undefined {
  try {
    const content = readWhole({ file }, LARGEST_FILE);
    if (!content) throw new Error('it is too large');
    return content;
  } catch (error) {
    if (codeOf(error) === 'ENOENT') return undefined;
    throw error;
  }
}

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

/** In one step, since an agent on the host may be reading. The owner and mode are as in `like`. */
export function replaceOnHost(path: string, content: Buffer, like: Stat): void {
  prepareParent(path, like);
  const draft = `${path}.whatif-${newId()}`;
  try {
    write(draft, constants.O_CREAT | constants.O_EXCL, content, like);
    renameSync(raw(draft), raw(path));
  } finally {
    rmSync(raw(draft), { force: true });
  }
}

/** As an agent does, so that nothing is lost if two do it at once. */
export function appendOnHost(path: string, content: Buffer, like: Stat): void {
  prepareParent(path, like);
  const isNew = !lstatSync(raw(path), { throwIfNoEntry: false });
  write(path, constants.O_CREAT | constants.O_APPEND, content, isNew ? like : undefined);
}
