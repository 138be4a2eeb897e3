// A manifest on disk: one line of JSON for each directory, parents first, with a row for each of
// its entries. The first line has only the root. It is read after a kill, and to reuse a clone.
import { forEachYielding } from '../../../base/progress.js';
import { readList, writeList } from '../../../fs/json.js';
import { pack, type PackedStat, unpack } from '../../../fs/packed-stat.js';
import { sameAttributes, sameMtime, sameShape, sameStamp, type Stat } from '../../../fs/stat.js';
import { CloneManifest, isHostVersion, type ManifestEntry } from './manifest.js';

/** All that an exact copy does not have in common with its original. */
type Identity = [ino: number | string, ctime: number, ctimeNs: number, dev: number, links: number];
type StoredStat = PackedStat | Identity | null;
type Row = [
  name: string,
  hasChildren: boolean,
  host: StoredStat,
  copied: StoredStat,
  ...earlierRun: [] | [wanted: StoredStat, source: string | null, linkTo: string | null],
];

const ROOT_NAME = '';

function storeStat(stat: Stat | undefined, original?: Stat): StoredStat {
  if (!stat) return null;
  const isExactCopy =
    original &&
    sameShape(stat, original) &&
    sameAttributes(stat, original) &&
    sameMtime(stat, original);
  return isExactCopy ? [stat.ino, stat.ctime, stat.ctimeNs, stat.dev, stat.links] : pack(stat);
}

// Here and in `entryOf`, arrays are read by index, which is much faster than destructuring.
function loadStat(stored: StoredStat, original?: Stat): Stat | undefined {
  if (!stored) return undefined;
  if (stored.length !== 5) return unpack(stored);
  if (!original) return undefined;
  const stat = { ...original };
  stat.ino = stored[0];
  stat.ctime = stored[1];
  stat.ctimeNs = stored[2];
  stat.dev = stored[3];
  stat.links = stored[4];
  return stat;
}

function rowOf(name: string, entry: ManifestEntry): Row {
  const { host, wanted, copied, source, linkTo, children } = entry;
  const row: Row = [name, children !== undefined, storeStat(host), storeStat(copied, wanted)];
  return isHostVersion(entry) ? row : [...row, storeStat(wanted), source ?? null, linkTo ?? null];
}

function entryOf(row: Row): ManifestEntry {
  const host = loadStat(row[2]);
  const wanted = row[4] === undefined ? host : loadStat(row[4]);
  return {
    host,
    wanted,
    copied: loadStat(row[3], wanted),
    source: row[5] ?? undefined,
    linkTo: row[6] ?? undefined,
    children: row[1] ? new Map() : undefined,
  };
}

function* linesOf(root: ManifestEntry): Generator<Row[]> {
  const directories = [new Map([[ROOT_NAME, root]])];
  for (const children of directories) {
    const rows: Row[] = [];
    children.forEach((entry, name) => {
      rows.push(rowOf(name, entry));
      if (entry.children) directories.push(entry.children);
    });
    yield rows;
  }
}

export function writeManifest(file: string, { root }: CloneManifest): Promise<void> {
  return writeList(file, linesOf(root));
}

/** Undefined if the file is not whole: what it lacks would look like the command's work. */
export async function readManifest(
  file: string,
  scope: string,
): Promise<CloneManifest | undefined> {
  const lines = await readList<Row[]>(file, 'up to any damage');
  const directories = [new Map<string, ManifestEntry>()];
  await forEachYielding(lines, (rows, index) => {
    for (const row of rows) {
      const entry = entryOf(row);
      directories[index]?.set(row[0], entry);
      if (entry.children) directories.push(entry.children);
    }
  });
  const root = directories[0]?.get(ROOT_NAME);
  return root && lines.length === directories.length ? new CloneManifest(scope, root) : undefined;
}

function sameVersion(a: Stat | undefined, b: Stat | undefined): boolean {
  if (a === b) return true;
  if (!a || !b) return false;
  return sameStamp(a, b) && sameShape(a, b) && sameMtime(a, b) && sameAttributes(a, b);
}

/** Whether the file of one tree would serve for the other, which saves writing it. */
export function sameEntries(a: ManifestEntry, b: ManifestEntry): boolean {
  if (!isHostVersion(a) || !isHostVersion(b)) return false;
  if (!sameVersion(a.host, b.host) || !sameVersion(a.copied, b.copied)) return false;
  if (a.children?.size !== b.children?.size) return false;
  if (!a.children) return true;
  for (const [name, child] of a.children) {
    const other = b.children?.get(name);
    if (!other || !sameEntries(child, other)) return false;
  }
  return true;
}
