// A manifest on disk: a line for each directory's entries, parents first. It is written for every run and read only
// after a kill, so it is laid out for writing fast.
import { type Facts, sameAttributes, sameMtime, sameShape } from '../../system/facts.js';
import { readList, writeList } from '../../system/json.js';
import { pack as packFacts, type PackedFacts, unpack as unpackFacts } from '../../system/packed.js';
import { forEach } from '../../system/pace.js';
import { type Item, Manifest } from './manifest.js';

/** A faithful copy has only these of its own. */
type Identity = [ino: number | string, ctime: number, ctimeNs: number, dev: number, links: number];
type Packed = PackedFacts | Identity | null;
type Row = [
  name: string,
  hasChildren: boolean,
  host: Packed,
  planted: Packed,
  ...earlier: [] | [meant: Packed, source: string | null, linkTo: string | null],
];

function pack(facts: Facts | undefined, original?: Facts): Packed {
  if (!facts) return null;
  const isFaithful =
    original &&
    sameShape(facts, original) &&
    sameAttributes(facts, original) &&
    sameMtime(facts, original);
  return isFaithful
    ? [facts.ino, facts.ctime, facts.ctimeNs, facts.dev, facts.links]
    : packFacts(facts);
}

function unpack(packed: Packed, original?: Facts): Facts | undefined {
  if (packed?.length !== 5) return packed ? unpackFacts(packed) : undefined;
  const [ino, ctime, ctimeNs, dev, links] = packed;
  return { ...(original as Facts), ino, ctime, ctimeNs, dev, links };
}

function rowOf(name: string, { host, meant, planted, source, linkTo, children }: Item): Row {
  const row: Row = [name, children !== undefined, pack(host), pack(planted, meant)];
  return meant === host && linkTo === undefined
    ? row
    : [...row, pack(meant), source ?? null, linkTo ?? null];
}

function* linesOf(root: Item): Generator<Row[]> {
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

export const writeManifest = (file: string, { root }: Manifest): Promise<void> =>
  writeList(file, linesOf(root));

/** Undefined if the file is not whole: what it lacks would look like the command's work. */
export async function readManifest(file: string, scope: string): Promise<Manifest | undefined> {
  const lines = await readList<Row[]>(file, 'up to any damage');
  const directories = [new Map<string, Item>()];
  await forEach(lines, (rows, index) => {
    for (const [name, hasChildren, packedHost, planted, packedMeant, source, linkTo] of rows) {
      const host = unpack(packedHost);
      const meant = packedMeant === undefined ? host : unpack(packedMeant);
      const children = hasChildren ? new Map<string, Item>() : undefined;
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
    ? new Manifest(scope, directories[0]?.get('') as Item)
    : undefined;
}
