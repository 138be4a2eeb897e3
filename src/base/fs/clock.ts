// How far the times that a filesystem stamps on files can be trusted.
import { isWindows } from '../platform/index.js';
import { sleep } from '../progress.js';
import { ctimeMs, isDirectory, sameShape, type Stat, type Time } from './stat.js';

/**
 * The kernel stamps files from a clock that lags by up to one tick, which is 10 ms at the longest.
 */
export const KERNEL_TICK_MS = 10;

/** Some filesystems keep whole seconds, and FAT only even ones. */
const COARSE_STEP_MS = 2000;

export const hasCoarseTimes = (stat: Stat): boolean => stat.ctimeNs === 0;

const startOfStep = (time: number): number => time - (time % COARSE_STEP_MS);

/** Whether the entry's ctime leaves it open that something has touched it at or after `since`. */
export function mayHaveChangedSince(stat: Stat, since: number): boolean {
  return ctimeMs(stat) >= (hasCoarseTimes(stat) ? startOfStep(since) : since);
}

/** Waits until a filesystem with coarse times stamps a change differently from all before it. */
export function outlastCoarseStep(): Promise<void> {
  const now = Date.now();
  return sleep(startOfStep(now) + COARSE_STEP_MS + KERNEL_TICK_MS - now);
}

/** The precisions of NTFS, Node's utimes, exFAT, ext3 and FAT, in nanoseconds. */
const PRECISIONS = [100, 1000, 1e7, 1e9, 2e9];

/** On Windows, Node sets a time by way of a double, whose steps there are 1.6 µs. */
const SETTING_ERROR_NS = isWindows ? 4000 : 0;

/** Whether `found` is `wanted`, as exactly as some filesystem can keep a time. */
export function isStoredTime(found: Time, wanted: Time): boolean {
  const error = Math.abs((found.mtime - wanted.mtime) * 1e9 + found.mtimeNs - wanted.mtimeNs);
  return (
    error <= SETTING_ERROR_NS ||
    PRECISIONS.some((step) => error < step && found.mtimeNs % step === 0)
  );
}

/** Whether an entry is still the new version that a commit put there, by move or by copy. */
export function isAsPlaced(found: Stat, version: Stat): boolean {
  if (isDirectory(version) || version.type === 'symlink') return sameShape(found, version);
  return sameShape(found, version) && isStoredTime(found, version);
}
