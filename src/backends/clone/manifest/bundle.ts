// Stores a directory's ordinary files in a manifest as one piece of text, a bundle. Most
// directories are as the last run left them, and parsing the rows of their files would take most of
// a run's time. So a bundle is carried from manifest to manifest unparsed. Code that needs each
// file calls `unbundle` first.
import { isDirectory, isHardLinked, type Stat } from '../../../base/fs/stat.js';
import { spaceTakenBy } from '../copy/limits.js';
import { type FileBundle, isHostVersion, isTrueCopy, type ManifestEntry } from './entry.js';
import { entryOf, type ManifestRow, rowOf } from './row.js';

/** The files that git/ and relocate/ look for in every directory. */
const NEVER_BUNDLED = new Set(['.git', 'HEAD', 'index', 'gitdir', 'commondir', '.modules.yaml']);

/** Adds stamps to a sum. Must agree with native/files/stamps.c. */
export function addStamps(sum: number, stats: readonly (Stat | undefined)[]): number {
  let seconds = 0;
  let nanoseconds = 0;
  let rest = BigInt(sum);
  for (const stat of stats) {
    if (!stat) continue;
    seconds += stat.ctime;
    nanoseconds += stat.ctimeNs;
    rest += BigInt(stat.ino);
  }
  return Number(BigInt.asUintN(52, BigInt(seconds) * 1_000_000_000n + BigInt(nanoseconds) + rest));
}

/** Whether two stamps are all that decides if a later run can reuse this entry. */
export function isOrdinaryFile(name: string, entry: ManifestEntry): boolean {
  const { host, copied } = entry;
  if (host?.type !== 'file' || !copied || entry.isRacy || NEVER_BUNDLED.has(name)) return false;
  return isHostVersion(entry) && !isHardLinked(host) && isTrueCopy(copied, host);
}

export function makeBundle(files: readonly [name: string, entry: ManifestEntry][]): FileBundle {
  const hosts = files.flatMap(([, { host }]) => host ?? []);
  const copies = files.map(([, { copied }]) => copied);
  return {
    count: files.length,
    bytes: hosts.reduce((sum, stat) => sum + spaceTakenBy(stat), 0),
    host: addStamps(0, hosts),
    copied: addStamps(0, copies),
    rows: JSON.stringify(files.map(([name, entry]) => rowOf(name, entry))),
  };
}

const rowsOf = ({ rows }: FileBundle): ManifestRow[] => JSON.parse(rows) as ManifestRow[];

/** For a look only: changes to these entries are lost. */
export function bundledEntries({ bundle }: ManifestEntry): ManifestEntry[] {
  return bundle ? rowsOf(bundle).map(entryOf) : [];
}

/**
 * Moves a directory's bundled files into its `children`. Without `hasCopies` they count as not
 * copied, as they do in a directory that is not in the clone.
 */
export function unbundle(
  directory: ManifestEntry,
  hasCopies = isDirectory(directory.copied),
): void {
  if (!directory.bundle) return;
  for (const row of rowsOf(directory.bundle)) {
    const entry = entryOf(row);
    if (!hasCopies) entry.copied = undefined;
    directory.children?.set(row[0], entry);
  }
  directory.bundle = undefined;
}
