// Opens the file that -o names. A regular file appears whole or not at all, and a failed export
// leaves the old one as it was. No more people can read it than could read what is in it.
import { closeSync, fchmodSync, fstatSync, openSync, renameSync, rmSync, statSync } from 'node:fs';
import { attempt, reasonOf, WhatifError } from '../base/errors.js';
import { newId } from '../base/ids.js';
import { canonical, childOf, parentOf } from '../base/paths.js';
import { isWindows } from '../base/platform/index.js';
import { raw } from '../base/text/bytes.js';
import { quotePath } from '../base/text/quote.js';
import { statAll } from '../base/fs/batch.js';
import { isDirectory, type Stat } from '../base/fs/stat.js';
import type { View } from '../base/stream.js';
import type { Pair } from '../explain/diff/pairs.js';
import { directoriesAbove } from './export.js';

// An export is as private as the most private file in it. A file is private by its own mode, or by
// that of any directory on the way to it.

const OWNER = 0o700;
const GROUP = 0o070;
const OTHERS = 0o007;
const READ = 0o444;
const SEARCH = 0o111;

/** Gives the permission bits that the export's file may have, if it belongs to that group. */
export type ModeLimit = (gid: number) => number;

function limitFor(stat: Stat, gid: number): number {
  // The bits then do not tell who is let in.
  if (stat.xattrs?.['system.posix_acl_access'] !== undefined) return OWNER;
  const open = stat.mode & (isDirectory(stat) ? SEARCH : READ);
  if (!(open & GROUP)) return OWNER;
  if (open & OTHERS) return OWNER | GROUP | OTHERS;
  return stat.gid === gid ? OWNER | GROUP : OWNER;
}

/** Both versions count, since a patch shows the old one too. */
export async function modeLimitOf(pairs: View<Pair>): Promise<ModeLimit> {
  // Of those that let the same people in, one is enough.
  const kinds = new Map<string, Stat>();
  const note = (stat: Stat | undefined): void => {
    if (stat?.type === 'file' || stat?.type === 'directory')
      kinds.set(`${stat.gid} ${limitFor(stat, stat.gid)}`, stat);
  };
  for (const { old, next } of pairs) [old?.stat, next?.stat].forEach(note);
  (await statAll(directoriesAbove(pairs.map(({ change }) => change.path)))).forEach(note);
  return (gid) => [...kinds.values()].reduce((limit, stat) => limit & limitFor(stat, gid), 0o777);
}

type Writer = (fd: number) => Promise<void>;

/** Such as /dev/stdout, which stands for one of our descriptors even if that is a file. */
const DESCRIPTOR_PATH = /^\/(dev|proc)\/(std|fd\/|self\/)/;

const NO_GROUP = -1;

/** Calls `open`, and gives its failure in the user's terms. */
function openFor(file: string, open: () => number): number {
  try {
    return open();
  } catch (error) {
    throw new WhatifError('FAILED', `cannot write to ${quotePath(file)}: ${reasonOf(error)}`, {
      hint: 'Give -o a file in a directory that you can write to.',
    });
  }
}

/** Takes away what permissions a regular file has beyond the limit. Call it before writing. */
export function restrict(fd: number, limit: ModeLimit): void {
  const stats = fstatSync(fd);
  const mode = stats.mode & 0o777;
  const allowed = mode & limit(stats.gid);
  // Windows has no such bits.
  if (!stats.isFile() || mode === allowed || isWindows) return;
  try {
    fchmodSync(fd, allowed);
  } catch (cause) {
    throw new WhatifError(
      'REFUSED',
      `the export holds private files, and its own file cannot be made private: ${reasonOf(cause)}`,
      { hint: 'Give -o a new file, on a filesystem that has permissions.', cause },
    );
  }
}

async function writeDirectly(file: string, limit: ModeLimit, write: Writer): Promise<void> {
  const fd = openFor(file, () => openSync(raw(file), 'a'));
  try {
    restrict(fd, limit);
    await write(fd);
  } finally {
    closeSync(fd);
  }
}

/**
 * Writes a draft beside the file, and renames it. The `tmp` package does not make the draft,
 * since it cannot name a directory whose path is not UTF-8.
 */
async function writeAndRename(file: string, mode: number, write: Writer): Promise<void> {
  const target = canonical(file);
  const draft = raw(childOf(parentOf(target), `.whatif-export-${newId()}`));
  const fd = openFor(file, () => openSync(draft, 'wx', mode));
  try {
    await write(fd).finally(() => closeSync(fd));
    renameSync(draft, raw(target));
  } finally {
    rmSync(draft, { force: true });
  }
}

/** Lends `write` a descriptor. `mode` is for a new file, before the umask and the limit. */
export async function writeTo(
  file: string,
  mode: number,
  limit: ModeLimit,
  write: Writer,
): Promise<void> {
  const existing = attempt(() => statSync(raw(file)));
  // A pipe or a device cannot be replaced. A path that ends in a slash is left to fail in open(2).
  const isSpecial = existing !== undefined && !existing.isFile();
  if (isSpecial || DESCRIPTOR_PATH.test(file) || file.endsWith('/'))
    return writeDirectly(file, limit, write);
  // A rename would also replace a file that the user may not write to.
  if (existing) closeSync(openFor(file, () => openSync(raw(file), 'a')));

  // Whoever opens the draft can go on reading it, so it is private from the start. Its group is
  // not known until then.
  return writeAndRename(file, mode & limit(NO_GROUP), async (fd) => {
    const allowed = limit(fstatSync(fd).gid);
    if (existing) fchmodSync(fd, existing.mode & allowed);
    restrict(fd, limit);
    await write(fd);
  });
}
