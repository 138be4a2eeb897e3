// When an unchanged ctime proves that a host file is unchanged. Only then is its copy reused.
import { statSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { attempt } from '../../../base/errors.js';
import { isBelow, isWithinAny } from '../../../base/paths.js';
import { statPath } from '../../../base/fs/batch.js';
import { ctimeMs, type Stat } from '../../../base/fs/stat.js';
import { findHelper } from '../../../base/helper/locate.js';
import { isLinux } from '../../../base/platform/index.js';
import { mountOf, readMounts } from '../../../base/platform/mounts.js';
import { bootId } from '../../../base/platform/own-process.js';
import { raw } from '../../../base/text/bytes.js';
import type { Reader } from '../../../tree/relist.js';

// FAT has no ctime, network and FUSE filesystems cache or invent it, and tmpfs does not move it for
// a write through a mapping.
const TRUSTED_FILESYSTEMS = /^(ext[234]|xfs|btrfs|f2fs|zfs|bcachefs|overlay)$/;
// The clock that stamps files lags by up to a tick of the kernel, or is cut to whole seconds.
const FINE_TICK_MS = 50;
export const COARSE_TICK_MS = 2050;
// A write through a mapping moves the ctime only if the page is clean. The kernel cleans pages
// after half a minute, or after ten minutes in laptop mode.
const LONGEST_DIRTY_MS = 3_600_000;

/** Whether setting a file's mtime back leaves its ctime in the present. On FAT it does not. */
function hasRealCtime(runDirectory: string): boolean {
  const probe = raw(join(runDirectory, 'tick'));
  writeFileSync(probe, '.');
  utimesSync(probe, 1e9, 1e9);
  return Math.abs(statSync(probe).ctimeMs - Date.now()) < 2 * COARSE_TICK_MS;
}

/** Whether a clone of the scope may be kept, and a kept one be used. */
export function canKeep(scope: string, excluded: readonly string[], runDirectory: string): boolean {
  // Without a boot id, a power cut would go unnoticed.
  if (bootId() === '') return false;
  if (!isLinux) {
    // There is no mount table to ask, and only the store's filesystem may be tried.
    const isOnStoreVolume = statSync(raw(scope)).dev === statSync(raw(runDirectory)).dev;
    return isOnStoreVolume && attempt(() => hasRealCtime(runDirectory)) === true;
  }
  const mounts = readMounts();
  const inner = [...mounts.keys()].filter(
    (path) => isBelow(path, scope) && !isWithinAny(path, excluded),
  );
  return [scope, runDirectory, ...inner].every((path) =>
    TRUSTED_FILESYSTEMS.test(mountOf(path, mounts)?.type ?? ''),
  );
}

/** Whether an entry could change again, after the time `listedAt`, and get the same ctime. */
export function isInSameTick(stat: Stat, listedAt: number): boolean {
  const tick = stat.ctimeNs === 0 ? COARSE_TICK_MS : FINE_TICK_MS;
  return ctimeMs(stat) > listedAt - tick;
}

/**
 * Which entries of a listing that begins at `listedAt` may change without a new ctime: those changed
 * just before, and files that a process has open or mapped for writing.
 */
export async function doubtsFrom(
  listedAt: number,
  scope: string,
): Promise<Pick<Reader, 'isRacy' | 'writableSince'>> {
  // Off Linux, another device is how a volume mounted in the scope shows.
  const device = isLinux ? undefined : (await statPath(scope))?.dev;
  return {
    isRacy: (stat) => stat.dev !== (device ?? stat.dev) || isInSameTick(stat, listedAt),
    // Only the helper can ask.
    writableSince: findHelper() ? listedAt - LONGEST_DIRTY_MS : undefined,
  };
}
