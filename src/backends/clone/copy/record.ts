// Records in the manifest what each copy came out as. The scan later compares the clone with that.
import { existsSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { childOf } from '../../../base/paths.js';
import { checkAborted, type ProgressMonitor, sleep } from '../../../base/progress.js';
import { isDirectory } from '../../../base/fs/stat.js';
import { raw } from '../../../base/text/bytes.js';
import { quotePath } from '../../../base/text/quote.js';
import type { ManifestEntry } from '../manifest/entry.js';
import type { CloneManifest } from '../manifest/manifest.js';
import { refuse } from '../scope.js';
import type { CloneReader } from '../tree/clone-reader.js';
import type { ListedEntry } from '../tree/read-tree.js';

// FAT, the coarsest, keeps times in steps of two seconds.
const LONGEST_TICK_MS = 2500;
const ROUNDING_MS = 0.01;

/** The directories that are new or `reopened`, and all above them. */
function directoriesToRead(
  manifest: CloneManifest,
  reopened: ReadonlySet<ManifestEntry>,
): Set<ManifestEntry> {
  const toRead = new Set(reopened);
  for (const { entry } of manifest.directories().reverse()) {
    if (!entry.copied) toRead.add(entry);
    entry.children?.forEach((child) => {
      if (child.children && toRead.has(child)) toRead.add(entry);
    });
  }
  return toRead;
}

/** Sets `copied` for all that was just made. `reopened` are the changed parts of a kept clone. */
export async function recordCopies(
  manifest: CloneManifest,
  clone: string,
  reopened: ReadonlySet<ManifestEntry>,
  reader: CloneReader,
): Promise<void> {
  const toRead = directoriesToRead(manifest, reopened);
  if (!toRead.has(manifest.root)) return;

  const visit = (parent: ManifestEntry, { name, stat }: ListedEntry): ManifestEntry | undefined => {
    const entry = parent.children?.get(name);
    if (entry?.wanted?.type !== stat.type) return undefined;
    // A reused file keeps the stat that it was checked by.
    if (!entry.copied || isDirectory(stat)) entry.copied = stat;
    return toRead.has(entry) ? entry : undefined;
  };
  manifest.root.copied = await reader.readTop(clone);
  await reader.readBelow(clone, manifest.root, visit, 'Checking the clone');
}

/** The wanted paths that the clone lacks. Refuses if one is lost, and not known to be `leftOut`. */
export function findUncopied(manifest: CloneManifest, leftOut: ReadonlySet<string>): string[] {
  const uncopied: string[] = [];
  for (const { entry, path } of manifest.directories()) {
    if (!entry.copied) continue;
    entry.children?.forEach((child, name) => {
      if (child.wanted && !child.copied) uncopied.push(childOf(path, name));
    });
  }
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
