// A manifest's entry as a JSON array, the form in which it is stored.
import { pack, type PackedStat, unpack } from '../../../base/fs/packed-stat.js';
import { sameAttributes, sameMtime, sameShape, type Stat } from '../../../base/fs/stat.js';
import { isHostVersion, type ManifestEntry } from './entry.js';

/** All that an exact copy does not have in common with its original. */
type Identity = [ino: number | string, ctime: number, ctimeNs: number, dev: number, links: number];
type StoredStat = PackedStat | Identity | null;
export type ManifestRow = [
  name: string,
  hasChildren: boolean,
  host: StoredStat,
  copied: StoredStat,
  ...earlierRun: [] | [wanted: StoredStat, source: string | null, linkTo: string | null],
];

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

export function rowOf(name: string, entry: ManifestEntry): ManifestRow {
  const { host, wanted, copied, source, linkTo, children } = entry;
  const row: ManifestRow = [
    name,
    children !== undefined,
    storeStat(host),
    storeStat(copied, wanted),
  ];
  return isHostVersion(entry) ? row : [...row, storeStat(wanted), source ?? null, linkTo ?? null];
}

export function entryOf(row: ManifestRow): ManifestEntry {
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
