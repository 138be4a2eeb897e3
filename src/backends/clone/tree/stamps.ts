// Finds the directories that still are as a manifest has them, without listing each entry. An
// entry's stamp is its inode number and ctime. The helper adds up the stamps in a directory, and
// the same sum is worked out from the manifest. A ctime only grows, so any change alters the sum.
import { chunks } from '../../../base/chunks.js';
import { rebase } from '../../../base/paths.js';
import { isDirectory, sameStamp, type Stat } from '../../../base/fs/stat.js';
import { findHelper } from '../../../base/helper/locate.js';
import { sumStamps } from '../../../base/helper/stamps.js';
import { addStamps, unbundle } from '../manifest/bundle.js';
import { isHostVersion, type ManifestEntry } from '../manifest/entry.js';
import type { CloneManifest } from '../manifest/manifest.js';
import type { NamedStat } from './read-tree.js';

/** Which of an entry's stats is meant: that on the host, or that in the clone. */
type ManifestSide = 'host' | 'copied';

// Below this, starting a process takes longer than listing everything.
const FEWEST_ENTRIES = 1000;
const PROCESSES = 2;

function expectedSum({ children, bundle }: ManifestEntry, side: ManifestSide): number {
  const stats = Array.from(children?.values() ?? [], (child) => child[side]);
  return addStamps(bundle?.[side] ?? 0, stats);
}

const countEntries = ({ children, bundle }: ManifestEntry): number =>
  (children?.size ?? 0) + (bundle?.count ?? 0);

/** The directories in `top` whose own entries have the stamps of one side of the manifest. */
export async function findUnchanged(
  manifest: CloneManifest,
  side: ManifestSide,
  top: string,
): Promise<Set<ManifestEntry>> {
  const unchanged = new Set<ManifestEntry>();
  const helper = findHelper();
  if (!helper) return unchanged;
  const directories = manifest.directories().filter(({ entry }) => isDirectory(entry[side]));
  const count = directories.reduce((sum, { entry }) => sum + countEntries(entry), 0);
  if (count < FEWEST_ENTRIES) return unchanged;

  const parts = chunks(directories, Math.ceil(directories.length / PROCESSES));
  await Promise.all(
    parts.map(async (part) => {
      const paths = part.map(({ path }) => rebase(path, manifest.scope, top));
      const asking = sumStamps(helper, paths);
      const expected = part.map(({ entry }) => expectedSum(entry, side));
      const sums = await asking;
      part.forEach(({ entry }, index) => {
        if (sums[index] === expected[index]) unchanged.add(entry);
      });
    }),
  );
  return unchanged;
}

/** The directories in a clone below which all is the host's version, and still as it was copied. */
export async function findUntouchedTrees(
  manifest: CloneManifest,
  clone: string,
): Promise<Set<ManifestEntry>> {
  const untouched = await findUnchanged(manifest, 'copied', clone);
  // Deepest first, so that one touched directory takes out all above it.
  for (const { entry } of manifest.directories().reverse()) {
    // Its files may have been moved anywhere, and must be there to be recognised.
    if (!untouched.has(entry)) unbundle(entry);
    entry.children?.forEach((child) => {
      const isTouchedBelow = isDirectory(child.copied) && !untouched.has(child);
      if (isTouchedBelow || !isHostVersion(child)) untouched.delete(entry);
    });
  }
  return untouched;
}

/**
 * A directory's unbundled entries, if the manifest can stand for a listing. `current` is the
 * directory's own stat on disk, and `unchanged` comes from `findUnchanged`.
 */
export function knownEntries(
  directory: ManifestEntry | undefined,
  side: ManifestSide,
  current: Stat | undefined,
  unchanged: ReadonlySet<ManifestEntry>,
): NamedStat[] | undefined {
  const recorded = directory?.[side];
  if (!recorded || !current || !unchanged.has(directory)) return undefined;
  if (!sameStamp(recorded, current) || recorded.dev !== current.dev) return undefined;

  const entries: NamedStat[] = [];
  let isRacy = directory.isRacy;
  directory.children?.forEach((child, name) => {
    const stat = child[side];
    if (stat) entries.push({ name, stat });
    isRacy ||= child.isRacy;
  });
  return isRacy && side === 'host' ? undefined : entries;
}
