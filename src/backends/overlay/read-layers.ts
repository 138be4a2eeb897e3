// Reads upper layers from disk into trees, and interprets overlayfs's whiteouts and marks.
import {
  ancestorsOf,
  childOf,
  isWithinAny,
  nameOf,
  parentOf,
  rebase,
  tailOf,
} from '../../base/paths.js';
import type { ProgressMonitor } from '../../base/progress.js';
import { walk, type WalkedEntry } from '../../base/fs/batch.js';
import { isClosed, isDirectory, type Stat } from '../../base/fs/stat.js';
import { decode } from '../../base/text/bytes.js';
import type { KnownDirectory } from '../live-view.js';
import type { Layer, LayerNode } from '../scan/compare.js';
import { Overflow } from '../scan/overflow.js';
import { knownOriginals } from './identify.js';
import type { LayerRecord } from './layers.js';
import type { ClosedDirectory, OverlayManifest } from './manifest.js';
import { MARKS } from './privilege.js';
import { asMarked, recogniser } from './rootless/stand-in-marks.js';
import { Stubs } from './stubs.js';

export interface LayerSite {
  /** What sources are relative to. */
  directory: string;
  /** The way from there to the layers: empty, or ending in a slash. */
  prefix: string;
  monitor: ProgressMonitor;
  /** When the run began, in milliseconds. */
  since: number;
  /** The command is still running, so nothing may be changed in the layers. */
  isPreview?: boolean;
  /** Of these directories, only the entries that they name are read. */
  unlisted?: readonly KnownDirectory[];
  /** Takes the files of large layers, so that they need not be in memory. */
  overflow?: Overflow | undefined;
}

const PROGRESS_INTERVAL = 1024;

export const isWhiteout = (stat: Stat): boolean => stat.device === 'c 0 0';

const fromHex = (hex: string): string => decode(Buffer.from(hex, 'hex'));

/** A redirect is a path from the overlay's root, or a name in the same directory. */
function fromRedirect(hex: string, root: string): string {
  const from = fromHex(hex);
  return from.startsWith('/') ? rebase(from, '/', root) : from;
}

/** Where an entry is on the host, given its redirect or its name, and where its directory is. */
const originIn = (directory: string, from: string): string =>
  from.startsWith('/') ? from : childOf(directory, from);

function toNode({ name, stat, hints }: WalkedEntry, root: string, marks: string): LayerNode {
  if (isWhiteout(stat)) return { name, stat: undefined };
  const node: LayerNode = isDirectory(stat) ? { name, stat, children: [] } : { name, stat };
  if (hints?.touched) node.touched = true;
  if (!hints?.marks) return node;

  const { origin, opaque, redirect } = hints.marks;
  node.marks = marks;
  node.stat = asMarked(stat, hints.marks);
  if (origin !== undefined) node.copiedAt = hints.born;
  if (opaque !== undefined && fromHex(opaque) === 'y') {
    node.opaque = true;
    node.madeAt = hints.born;
  } else if (redirect !== undefined && node.children) {
    node.from = fromRedirect(redirect, root);
  }
  return node;
}

/** Once the command has removed a split mount, the layer of its parent says what is there. */
function withoutRemovedMounts(layers: Layer[], records: readonly LayerRecord[]): Layer[] {
  const roots = new Map(layers.map(({ path, root }) => [path, root]));
  const isInParentLayer = (path: string): boolean =>
    roots.get(parentOf(path))?.children?.some(({ name }) => name === nameOf(path)) ?? false;
  const removed = records
    .filter(({ path, isSplit }) => isSplit && isInParentLayer(path))
    .map(({ path }) => path);
  return layers.filter(({ path }) => !isWithinAny(path, removed));
}

/** A tree to walk: a whole layer, or an entry of a directory in it. */
interface Top {
  location: string;
  record: LayerRecord;
  parent?: LayerNode;
}

export async function readLayers(
  manifest: OverlayManifest,
  site: LayerSite,
  mayFill = !site.isPreview,
): Promise<{ layers: Layer[]; closed: ClosedDirectory[] }> {
  const { directory, prefix, monitor, unlisted = [], overflow } = site;
  const { privilege, layers: records, prefilled, excluded, unmarked = [] } = manifest;
  const originalOf = await knownOriginals(manifest);
  // The command may rename what earlier runs have changed, and the scan must still know those.
  const recorded = [...unmarked, ...prefilled.filter(({ passive }) => !passive)];
  const asRecorded = recogniser(recorded);
  const layers: Layer[] = [];
  const closed: ClosedDirectory[] = [];
  // The directories above the present entry, by depth.
  const trail: LayerNode[] = [];
  let count = 0;
  const stubs = new Stubs(directory, site.since, mayFill);
  /** The host path that each directory lies over. */
  const origins = new Map<LayerNode | undefined, string>();

  const namesIn = new Map(unlisted.map((known) => [known.directory, known.names]));
  const redirects = new Map(manifest.redirects);
  const options = { marks: MARKS[privilege], skip: [...namesIn.keys(), ...redirects.keys()] };
  const pending: Top[] = records.map((record) => ({
    location: childOf(directory, prefix + record.name),
    record,
  }));

  // The scan looks whatif's own entries up in the trees.
  const own = [...excluded, ...[...prefilled, ...records].map(({ path }) => path)];
  const holdingOwn = new Set(own.flatMap((path) => [...ancestorsOf(path)]));

  function add(entry: WalkedEntry, { location, record, parent: above }: Top): void {
    const { stat, depth } = entry;
    const node = toNode(entry, record.path, MARKS[privilege]);
    if (recorded.length > 0 && node.stat) node.stat = asRecorded(node.stat);
    if (node.children) {
      const from = redirects.get(entry.path);
      if (from !== undefined) Object.assign(node, { from, opaque: false });
      if (isClosed(stat)) closed.push({ source: tailOf(entry.path, directory), mode: stat.mode });
    } else if (node.stat) {
      const original = originalOf(stat, entry.path);
      if (original) node.original = original;
    }

    trail[depth] = node;
    const parent = depth === 0 ? above : trail[depth - 1];
    const over = origins.get(parent);
    if (node.children) {
      origins.set(node, over === undefined ? record.path : originIn(over, node.from ?? node.name));
    } else if (over !== undefined && entry.hints?.marks?.metacopy !== undefined) {
      const { born, marks } = entry.hints;
      const from = marks.redirect ? fromRedirect(marks.redirect, record.path) : node.name;
      const origin = originIn(over, from);
      const isAtHome = origin === childOf(over, node.name);
      stubs.add(node, { file: entry.path, stat, born, origin, isAtHome });
    }
    if (node.children && !holdingOwn.has(rebase(entry.path, location, record.path)))
      overflow?.allow(node);
    if (parent && overflow) overflow.add(parent, node);
    else if (parent) parent.children?.push(node);
    else layers.push({ path: record.path, source: prefix + record.name, root: node });
    for (const name of (node.children && namesIn.get(entry.path)) ?? [])
      pending.push({ location: childOf(entry.path, name), record, parent: node });
    count += 1;
    if (count % PROGRESS_INTERVAL === 0) monitor.progress?.('Reading changes', count, 0);
  }

  while (pending.length > 0) {
    const tops = pending.splice(0);
    const locations = tops.map(({ location }) => location);
    await walk(locations, options, (entry) => add(entry, tops[entry.top] as Top));
  }
  if (await stubs.fill()) {
    overflow?.clear();
    return readLayers(manifest, site, false);
  }
  await stubs.borrow();
  return { layers: withoutRemovedMounts(layers, records), closed };
}
