// How large a directory may be for whatif to clone it, and whether its copy would take space.
import { constants, promises, rmSync, statfsSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { attempt } from '../../../base/errors.js';
import { diskSize, type Stat } from '../../../base/fs/stat.js';
import { isMacOS } from '../../../base/platform/index.js';
import { isRootUser } from '../../../base/platform/user.js';
import { raw } from '../../../base/text/bytes.js';
import { formatNumber, formatSize } from '../../../base/text/units.js';

export interface TreeSize {
  entries: number;
  bytes: number;
}

/** `bytes` counts only what has to be copied, and so not reflinks. */
export const LIMITS: TreeSize = { entries: 500_000, bytes: 20e9 };

const CLONE_LESS =
  'Give a smaller --scope, or leave a large directory out with --share, which makes writes there real.';
const FIND_SPACE = `Free some (whatif gc removes kept clones), or set WHATIF_HOME to a directory on another filesystem. ${CLONE_LESS}`;

const BLOCK = 4096;

/** The bytes that a file's copy takes. */
export const spaceTakenBy = (file: Stat): number => Math.ceil(diskSize(file) / BLOCK) * BLOCK;

/** Why a tree of that size is not cloned, if it is not. `free` is what the store has left. */
export function whyTooLarge(
  { entries, bytes }: TreeSize,
  free: TreeSize,
): { reason: string; hint: string } | undefined {
  if (entries > LIMITS.entries) {
    const reason = `it holds more than ${formatNumber(LIMITS.entries)} entries`;
    return { reason, hint: CLONE_LESS };
  }
  if (bytes > LIMITS.bytes) {
    const reason = `it holds more than ${formatSize(LIMITS.bytes)}, and there are no reflinks from there to the store`;
    return { reason, hint: CLONE_LESS };
  }
  if (bytes > free.bytes) {
    const reason = `not enough space: at least ${formatSize(bytes)} needed, ${formatSize(free.bytes)} free`;
    return { reason, hint: FIND_SPACE };
  }
  if (entries > free.entries) {
    const reason = `not enough space: at least ${formatNumber(entries)} inodes needed, ${formatNumber(free.entries)} free`;
    return { reason, hint: FIND_SPACE };
  }
  return undefined;
}

/** What this user can still put on a directory's filesystem. Infinite where it does not say. */
export function freeSpaceIn(directory: string): TreeSize {
  const disk = attempt(() => statfsSync(raw(directory)));
  if (!disk) return { entries: Infinity, bytes: Infinity };
  const freeBlocks = isRootUser ? disk.bfree : disk.bavail;
  return {
    entries: disk.files > 0 ? disk.ffree : Infinity,
    bytes: disk.blocks > 0 ? freeBlocks * disk.bsize : Infinity,
  };
}

/**
 * Node has no clonefile(2) on macOS, so a reflink cannot be tried there. `cp -c` makes them within
 * one APFS volume.
 */
async function isOnOneApfsVolume(file: string, directory: string): Promise<boolean> {
  if (statSync(raw(file)).dev !== statSync(raw(directory)).dev) return false;
  const { execa } = await import('execa');
  const { stdout } = await execa('/bin/df', ['-T', 'apfs', directory]);
  // df prints a heading, and then a line only if the filesystem is of that type.
  return stdout.trim().includes('\n');
}

/** Whether `file` can be reflinked into `directory`. Any failure means that it cannot. */
export async function canReflink(file: string | undefined, directory: string): Promise<boolean> {
  if (file === undefined) return false;
  if (isMacOS) return isOnOneApfsVolume(file, directory).catch(() => false);
  const copy = raw(join(directory, 'reflink'));
  try {
    await promises.copyFile(raw(file), copy, constants.COPYFILE_FICLONE_FORCE);
    return true;
  } catch {
    return false;
  } finally {
    rmSync(copy, { force: true });
  }
}
