// Reads the layers into a change set.
import { compare, type Entry, type Layer } from '../../changes/compare.js';
import type { ChangeSet } from '../../changes/model.js';
import { settle } from '../../changes/settle.js';
import { asMeant } from '../../changes/stand-in.js';
import { decode } from '../../system/bytes.js';
import {
  type Facts,
  isDirectory,
  sameAttributes,
  sameMtime,
  sameStamp,
} from '../../system/facts.js';
import { type Found, walk } from '../../system/files.js';
import type { Pace } from '../../system/pace.js';
import { ancestorsOf, childOf, isWithinAny, nameOf, parentOf, rebase } from '../../system/paths.js';
import type { Scanned } from '../backend.js';
import { HardLinks, noteBrokenLinks } from './hard-links.js';
import { MARKS, type Privilege } from './instructions.js';
import type { LayerRecord } from './layers.js';
import type { Planted } from './plant.js';

/** All that a scan needs to know about a run. Stored as it is, for a scan after whatif was killed. */
export interface Manifest {
  privilege: Privilege;
  layers: LayerRecord[];
  planted: Planted[];
  excluded: string[];
  notes: string[];
}

export interface ScanSite {
  /** What sources are relative to, and the way from there to the layers: empty, or ending in a slash. */
  directory: string;
  prefix: string;
  since: number;
  earlier: ChangeSet;
  pace: Pace;
}

const isWhiteout = (facts: Facts): boolean => facts.device === 'c 0 0';
const text = (hex: string): string => decode(Buffer.from(hex, 'hex'));

function toEntry({ name, facts, hints }: Found, root: string, marks: string): Entry {
  if (isWhiteout(facts)) return { name, facts: undefined };
  const entry: Entry = isDirectory(facts) ? { name, facts, children: [] } : { name, facts };
  if (hints?.touched) entry.touched = true;
  if (!hints?.marks) return entry;
  const { origin, opaque, redirect } = hints.marks;
  entry.marks = marks;
  if (origin !== undefined) entry.copiedAt = hints.born;
  if (opaque !== undefined && text(opaque) === 'y') entry.opaque = true;
  else if (redirect !== undefined && entry.children)
    entry.from = text(redirect).startsWith('/')
      ? rebase(text(redirect), '/', root)
      : text(redirect);
  return entry;
}

interface Weeds {
  planted: ReadonlyMap<string, Planted>;
  excluded: readonly string[];
  /** The directories above those. */
  way: ReadonlySet<string>;
}

/** Takes what whatif itself put into a layer out of it. False if nothing is left of the entry. */
function weed(entry: Entry, path: string, weeds: Weeds): boolean {
  const { planted, excluded, way } = weeds;
  if (excluded.includes(path)) return false;
  const record = planted.get(path);
  const { facts, children } = entry;
  if (children && way.has(path)) {
    entry.children = children.filter((child) => weed(child, childOf(path, child.name), weeds));
    entry.stored = children.length;
  }
  if (
    !record ||
    !facts ||
    facts.ino !== record.planted.ino ||
    facts.type !== record.planted.type ||
    entry.opaque ||
    entry.from !== undefined
  )
    return true;
  const untouched =
    record.passive && sameAttributes(facts, record.planted) && sameMtime(facts, record.planted);
  entry.facts = asMeant(facts, record);
  entry.passive = untouched;
  entry.fresh = false;
  return (
    !untouched || (entry.children ? entry.children.length > 0 : !sameStamp(facts, record.planted))
  );
}

async function readLayers(
  { privilege, layers: records }: Manifest,
  site: ScanSite,
): Promise<Layer[]> {
  const marks = MARKS[privilege];
  const inherited = new Set(site.earlier.changes.map(({ after }) => after?.ino));
  const layers: Layer[] = [];
  const trail: Entry[] = [];
  let count = 0;
  await walk(
    records.map(({ name }) => childOf(site.directory, site.prefix + name)),
    { marks },
    (found) => {
      const { path, name } = records[found.top] as LayerRecord;
      const entry = toEntry(found, path, marks);
      // Root's overlays mark every copy, so an unmarked file is a new inode.
      if (
        privilege === 'root' &&
        !entry.children &&
        entry.copiedAt === undefined &&
        !inherited.has(found.facts.ino)
      )
        entry.fresh = true;
      trail[found.depth] = entry;
      if (found.depth === 0) layers.push({ path, source: site.prefix + name, root: entry });
      else trail[found.depth - 1]?.children?.push(entry);
      if (++count % 1024 === 0) site.pace.progress?.('Reading changes', count, 0);
    },
  );

  // Once the command has removed a seam, the stand-in's own layer says what is there.
  const roots = new Map(layers.map((layer) => [layer.path, layer.root]));
  const released = records.filter(
    ({ path, seam }) =>
      seam && roots.get(parentOf(path))?.children?.some(({ name }) => name === nameOf(path)),
  );
  return layers.filter(
    ({ path }) =>
      !isWithinAny(
        path,
        released.map((seam) => seam.path),
      ),
  );
}

export async function scanLayers(manifest: Manifest, site: ScanSite): Promise<Scanned> {
  const { directory, since, earlier, pace } = site;
  const { excluded } = manifest;
  const planted = new Map(manifest.planted.map((record) => [record.path, record]));
  const way = new Set([...planted.keys(), ...excluded].flatMap((path) => [...ancestorsOf(path)]));
  const layers = (await readLayers(manifest, site)).filter(({ root, path }) =>
    weed(root, path, { planted, excluded, way }),
  );
  const links =
    manifest.privilege === 'root' ? await HardLinks.find(layers, directory, excluded) : undefined;
  const compared = await compare(layers.concat(links?.otherNames ?? []), {
    directory,
    since,
    excluded,
    pace,
  });
  const notes = (await links?.complete(compared.changes)) ?? noteBrokenLinks(compared.changes);
  return {
    set: await settle(compared, directory, excluded, earlier.changes),
    notes: [...manifest.notes, ...notes],
  };
}
