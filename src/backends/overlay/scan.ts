// Reads the layers into a change set.
import { ancestorsOf, childOf, isWithinAny, nameOf, parentOf, rebase } from '../../base/paths.js';
import type { ProgressMonitor } from '../../base/progress.js';
import type { ChangeSet } from '../../changes/model.js';
import { asMeant } from '../../changes/stand-in.js';
import { walk, type WalkedEntry } from '../../fs/batch.js';
import { isDirectory, sameAttributes, sameMtime, sameStamp, type Stat } from '../../fs/stat.js';
import { decode } from '../../text/bytes.js';
import type { Scanned } from '../backend.js';
import { compare, type Layer, type LayerNode } from '../scan/compare.js';
import { settle } from '../scan/settle.js';
import { HardLinks, noteBrokenLinks } from './hard-links.js';
import { MARKS, type Privilege } from './instructions.js';
import type { LayerRecord } from './layers.js';
import type { Planted } from './plant.js';

/** All that a scan needs to know about a run. Stored as it is, for a scan after whatif was killed. */
export interface OverlayManifest {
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
  monitor: ProgressMonitor;
}

const isWhiteout = (stat: Stat): boolean => stat.device === 'c 0 0';
const text = (hex: string): string => decode(Buffer.from(hex, 'hex'));

function toEntry({ name, stat, hints }: WalkedEntry, root: string, marks: string): LayerNode {
  if (isWhiteout(stat)) return { name, stat: undefined };
  const entry: LayerNode = isDirectory(stat) ? { name, stat, children: [] } : { name, stat };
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
function weed(entry: LayerNode, path: string, weeds: Weeds): boolean {
  const { planted, excluded, way } = weeds;
  if (excluded.includes(path)) return false;
  const record = planted.get(path);
  const { stat, children } = entry;
  if (children && way.has(path)) {
    entry.children = children.filter((child) => weed(child, childOf(path, child.name), weeds));
    entry.stored = children.length;
  }
  if (
    !record ||
    !stat ||
    stat.ino !== record.planted.ino ||
    stat.type !== record.planted.type ||
    entry.opaque ||
    entry.from !== undefined
  )
    return true;
  const untouched =
    record.passive && sameAttributes(stat, record.planted) && sameMtime(stat, record.planted);
  entry.stat = asMeant(stat, record);
  entry.passive = untouched;
  entry.fresh = false;
  return (
    !untouched || (entry.children ? entry.children.length > 0 : !sameStamp(stat, record.planted))
  );
}

async function readLayers(
  { privilege, layers: records }: OverlayManifest,
  site: ScanSite,
): Promise<Layer[]> {
  const marks = MARKS[privilege];
  const inherited = new Set(site.earlier.changes.map(({ after }) => after?.ino));
  const layers: Layer[] = [];
  const trail: LayerNode[] = [];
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
        !inherited.has(found.stat.ino)
      )
        entry.fresh = true;
      trail[found.depth] = entry;
      if (found.depth === 0) layers.push({ path, source: site.prefix + name, root: entry });
      else trail[found.depth - 1]?.children?.push(entry);
      if (++count % 1024 === 0) site.monitor.progress?.('Reading changes', count, 0);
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

export async function scanLayers(manifest: OverlayManifest, site: ScanSite): Promise<Scanned> {
  const { directory, since, earlier, monitor } = site;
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
    monitor,
  });
  const notes = (await links?.complete(compared.changes)) ?? noteBrokenLinks(compared.changes);
  return {
    set: await settle(compared, directory, excluded, earlier.changes),
    notes: [...manifest.notes, ...notes],
  };
}
