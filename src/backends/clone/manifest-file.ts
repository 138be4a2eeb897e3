// A manifest on disk: a line for each directory's entries, parents first. It is written for every run and read only
// after a kill, so it is laid out for writing fast.
import { forEachYielding } from '../../base/progress.js';
import { readList, writeList } from '../../fs/json.js';
import { pack as packStat, type PackedStat, unpack as unpackStat } from '../../fs/packed-stat.js';
import { sameAttributes, sameMtime, sameShape, type Stat } from '../../fs/stat.js';
import { CloneManifest, type ManifestEntry } from './manifest.js';

/** A faithful copy has only these of its own. */
type Identity = [ino: number | string, ctime: number, ctimeNs: number, dev: number, links: number];
type Packed = PackedStat | Identity | null;
type Row = [
  name: string,
  hasChildren: boolean,
  host: Packed,
  planted: Packed,
  ...earlier: [] | [meant: Packed, source: string | null, linkTo: string | null],
];

function pack(stat: Stat | undefined, original?: Stat): Packed {
  if (!stat) return null;
  const isFaithful =
    original &&
    sameShape(stat, original) &&
    sameAttributes(stat, original) &&
    sameMtime(stat, original);
  return isFaithful ? [stat.ino, stat.ctime, stat.ctimeNs, stat.dev, stat.links] : packStat(stat);
}

function unpack(packed: Packed, original?: Stat): Stat | undefined {
  if (packed?.length !== 5) return packed ? unpackStat(packed) : undefined;
  const [ino, ctime, ctimeNs, dev, links] = packed;
  return { ...(original as Stat), ino, ctime, ctimeNs, dev, links };
}

function rowOf(
  name: string,
  { host, meant, planted, source, linkTo, children }: ManifestEntry,
): Row {
  const row: Row = [name, children !== undefined, pack(host), pack(planted, meant)];
  return meant === host && linkTo === undefined
    ? row
    : [...row, pack(meant), source ?? null, linkTo ?? null];
}

function* linesOf(root: ManifestEntry): Generator<Row[]> {
  const directories = [new Map([['', root]])];
  for (const children of directories) {
    const rows: Row[] = [];
    children.forEach((item, name) => {
      rows.push(rowOf(name, item));
      if (item.children) directories.push(item.children);
    });
    yield rows;
  }
}

export const writeManifest = (file: string, { root }: CloneManifest): Promise<void> =>
  writeList(file, linesOf(root));

/** Undefined if the file is not whole: what it lacks would look like the command's work. */
export async function readManifest(
  file: string,
  scope: string,
): Promise<CloneManifest | undefined> {
  const lines = await readList<Row[]>(file, 'up to any damage');
  const directories = [new Map<string, ManifestEntry>()];
  await forEachYielding(lines, (rows, index) => {
    for (const [name, hasChildren, packedHost, planted, packedMeant, source, linkTo] of rows) {
      const host = unpack(packedHost);
      const meant = packedMeant === undefined ? host : unpack(packedMeant);
      const children = hasChildren ? new Map<string, ManifestEntry>() : undefined;
      directories[index]?.set(name, {
        host,
        meant,
        planted: unpack(planted, meant),
        source: source ?? undefined,
        linkTo: linkTo ?? undefined,
        children,
      });
      if (children) directories.push(children);
    }
  });
  return lines.length === directories.length
    ? new CloneManifest(scope, directories[0]?.get('') as ManifestEntry)
    : undefined;
}
