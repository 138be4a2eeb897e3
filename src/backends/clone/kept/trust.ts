// When an unchanged ctime proves that a host file is unchanged. Only then is its copy reused.
import { statSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { attempt } from '../../../base/errors.js';
import { childOf, isBelow, isWithinAny } from '../../../base/paths.js';
import { askEach } from '../../../base/fs/batch.js';
import { ctimeMs, sameStamp, type Stat } from '../../../base/fs/stat.js';
import { findHelper } from '../../../base/helper/locate.js';
import { isLinux } from '../../../base/platform/index.js';
import { mountOf, readMounts } from '../../../base/platform/mounts.js';
import { bootId } from '../../../base/platform/own-process.js';
import { raw } from '../../../base/text/bytes.js';
import type { ManifestEntry } from '../manifest/entry.js';
import type { CloneManifest } from '../manifest/manifest.js';

// FAT has no ctime, network and FUSE filesystems cache or invent it, and tmpfs does not move it for
// a write through a mapping.
const TRUSTED_FILESYSTEMS = /^(ext[234]|xfs|btrfs|f2fs|zfs|bcachefs|overlay)$/;
// The clock that stamps files lags by up to a tick of the kernel, or is cut to whole seconds.
const FINE_TICK_MS = 50;
const COARSE_TICK_MS = 2050;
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
 * Sets `isRacy` on the entries that may change without a new ctime, and gives their paths: those
 * changed just before the listing began, as in git's "racy" index entries, and files that a process
 * has open or mapped for writing. Call it before they are copied.
 */
export async function markRacy(
  manifest: CloneManifest,
  previous: CloneManifest | undefined,
  listedAt: number,
): Promise<string[]> {
  const racy: string[] = [];
  const mark = (entry: ManifestEntry, path: string): void => {
    entry.isRacy = true;
    racy.push(path);
  };
  const recent: { entry: ManifestEntry; path: string }[] = [];
  const { root, scope } = manifest;
  if (root.host && isInSameTick(root.host, listedAt)) mark(root, scope);

  for (const directory of manifest.directories()) {
    const earlierEntries = previous?.at(directory.path)?.children;
    directory.entry.children?.forEach((entry, name) => {
      const { host } = entry;
      if (!host) return;
      // Off Linux, this is how a volume mounted in the scope shows.
      const isForeign = !isLinux && host.dev !== root.host?.dev;
      if (isForeign || isInSameTick(host, listedAt))
        return mark(entry, childOf(directory.path, name));
      if (host.type !== 'file' || ctimeMs(host) < listedAt - LONGEST_DIRTY_MS) return;
      const earlier = earlierEntries?.get(name);
      const wasCleared = earlier?.host && !earlier.isRacy && sameStamp(earlier.host, host);
      if (!wasCleared) recent.push({ entry, path: childOf(directory.path, name) });
    });
  }

  // Only the helper can ask. An error, as for another user's file, leaves the doubt in place.
  await askEach(
    findHelper() ? recent : [],
    ({ path }) => ['writers', path],
    ({ entry, path }, hasWriters) => {
      if (hasWriters !== false) mark(entry, path);
    },
  );
  return racy;
}
