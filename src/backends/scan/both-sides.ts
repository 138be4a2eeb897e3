// Where the host and the command do the same during a run, a layer does not say so by itself.
import { lstatSync } from 'node:fs';
import { attempt } from '../../base/errors.js';
import { ctimeMs, mtimeMs, type Stat } from '../../base/fs/stat.js';
import { raw } from '../../base/text/bytes.js';
import type { Comparison } from './comparison.js';

/** From the last write of a new file to the rename that puts it in place. */
const SAVE_MS = 1000;

/**
 * overlayfs makes a new directory opaque, just as one that takes the place of a removed one. It
 * cannot have been meant to hide a directory that the host got later, as with `mkdir -p out` on
 * both sides.
 */
export function isMadeOnBothSides(
  path: string,
  host: Stat,
  madeAt: number | undefined,
  { since, wasAbsent }: Comparison,
): boolean {
  // The command has seen all that is in the host's.
  if (ctimeMs(host) < Math.max(madeAt ?? 0, since)) return false;
  if (wasAbsent?.(path)) return true;
  return !!madeAt && (attempt(() => lstatSync(raw(path)).birthtimeMs) ?? 0) >= madeAt;
}

/**
 * For a file that equals the host's in bytes and mtime. Two writes within one tick of the clock get
 * the same time, so it need not be a mere copy-up, unless it was made well after that time.
 */
export const mayBeWrittenOnBothSides = (host: Stat, own: Stat, { since }: Comparison): boolean =>
  own.type === 'file' &&
  own.size > 0 &&
  Math.min(mtimeMs(host), ctimeMs(host)) >= since &&
  ctimeMs(own) - mtimeMs(own) < SAVE_MS;
