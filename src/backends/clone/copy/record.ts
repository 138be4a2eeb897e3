// Records in the manifest what each copy came out as. The scan later compares the clone with that.
import { existsSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { checkAborted, type ProgressMonitor, sleep } from '../../../base/progress.js';
import { isDirectory } from '../../../base/fs/stat.js';
import { raw } from '../../../base/text/bytes.js';
import { quotePath } from '../../../base/text/quote.js';
import type { CloneManifest } from '../manifest.js';
import { refuse } from '../scope.js';
import type { CloneReader } from '../reader.js';

// FAT, the coarsest, keeps times in steps of two seconds.
const LONGEST_TICK_MS = 2500;
const ROUNDING_MS = 0.01;

/** Lists all that was just made. `reopened` are the changed directories of a kept clone. */
export async function recordCopies(
  manifest: CloneManifest,
  clone: string,
  reopened: ReadonlySet<string>,
  reader: CloneReader,
): Promise<void> {
  const { copies: before } = manifest;
  if (before.root && reopened.size === 0) return;
  for (const path of reopened) {
    const directory = before.at(path);
    if (directory) directory.isRacy = true;
  }
  manifest.copies = await reader.relist({ location: clone, before }, 'Checking the clone', {
    trustsListing: true,
    takes(found) {
      // A reused file keeps the stat that it was checked by.
      if (found.before && !isDirectory(found.stat)) found.stat = found.before.stat;
      return manifest.wantedAt(found.path)?.type === found.stat.type;
    },
  });
}

/** The wanted paths that the clone lacks. Refuses if one is lost, and not known to be `leftOut`. */
export function findUncopied(manifest: CloneManifest, leftOut: ReadonlySet<string>): string[] {
  const uncopied = manifest.uncopied();
  // As when two names differ only in case, and the store's filesystem ignores case.
  const lost = uncopied.find((path) => !leftOut.has(path) && existsSync(raw(path)));
  if (lost === undefined) return uncopied;
  refuse(
    `cannot clone ${quotePath(lost)}: the store's filesystem takes its name for another`,
    'Set WHATIF_HOME to a directory on the same filesystem as the scope.',
  );
}

/**
 * Waits until the filesystem's clock has moved on. An edit is known by its ctime, and that clock
 * moves in steps, so an edit in the same step as the copy would go unseen.
 */
export async function awaitClockTick(
  runDirectory: string,
  monitor: ProgressMonitor,
): Promise<void> {
  const probe = raw(join(runDirectory, 'tick'));
  const readClock = (): number => {
    writeFileSync(probe, '.');
    return statSync(probe).ctimeMs;
  };
  const start = readClock();
  const deadline = Date.now() + LONGEST_TICK_MS;
  while (readClock() <= start + ROUNDING_MS && Date.now() < deadline) {
    checkAborted(monitor);
    await sleep(1);
  }
}
