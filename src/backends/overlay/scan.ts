// Turns the layers of a run into a change set.
import { ancestorsOf, childOf } from '../../base/paths.js';
import { sameAttributes, sameMtime, sameStamp, type Stat } from '../../base/fs/stat.js';
import { originOf } from '../../tree/model.js';
import { asMeant } from '../../tree/stand-in.js';
import type { Scanned } from '../backend.js';
import type { PathSet } from '../live-view.js';
import { heldLocksOfScan } from '../held-locks.js';
import { compare, type Layer, type LayerNode } from '../scan/compare.js';
import { keepFlagsOfMoved } from '../scan/flags.js';
import { noteDropped } from '../scan/notes.js';
import { settle } from '../scan/settle.js';
import { indexOf, type StreamedSet } from '../../tree/stream.js';
import { findLostWrites, findUnseenMoves, hostFileTest } from './identify.js';
import { LinkIndex } from './link-index.js';
import { describeSplit, noteUnlistedLinks } from './link-notes.js';
import type { ClosedDirectory, OverlayManifest, PrefilledEntry } from './manifest.js';
import { noteLostInheritance, settleOwners } from './rootless/owners.js';
import { type LayerSite, readLayers } from './read-layers.js';

export interface ScanSite extends LayerSite {
  /** As in `RunSite`. */
  wasAbsent?: ((path: string) => boolean) | undefined;
  /** Host paths that need no comparison. What the scan says at and below them is not to be used. */
  leftOut?: PathSet | undefined;
}

export interface ScannedLayers extends Scanned<StreamedSet> {
  closed: ClosedDirectory[];
  /** The directories that overlayfs has renamed: from each path to its origin. */
  renames: Map<string, string>;
  /** Whether a host file with several names has been copied up. */
  hasIndexedFiles: boolean;
}

/** What whatif itself has put into the layers. */
interface OwnEntries {
  prefilled: ReadonlyMap<string, PrefilledEntry>;
  excluded: readonly string[];
  /** The directories above those. */
  ancestors: ReadonlySet<string>;
  /** Is given the excluded paths at which the command has put something. */
  dropped: string[];
}

/** Whether the node is still the inode that whatif put there, and not one of the command's. */
function isSameCopy(node: LayerNode, stat: Stat, copy: Stat): boolean {
  return (
    stat.ino === copy.ino && stat.type === copy.type && !node.opaque && node.from === undefined
  );
}

/**
 * Takes whatif's own entries out of a tree. False if nothing is left of the node. Where a directory
 * above has taken the host's entry out of sight, a copy of that entry must stay.
 */
function pruneOwnEntries(
  node: LayerNode,
  path: string,
  own: OwnEntries,
  showsHost = true,
): boolean {
  const { stat, children } = node;
  if (own.excluded.includes(path)) {
    if (stat && !own.prefilled.has(path)) own.dropped.push(path);
    return false;
  }
  if (children && own.ancestors.has(path)) {
    const showsHostBelow = showsHost && !node.opaque && node.from === undefined;
    node.children = children.filter((child) =>
      pruneOwnEntries(child, childOf(path, child.name), own, showsHostBelow),
    );
    node.stored = children.length;
  }
  const prefilled = own.prefilled.get(path);
  if (!prefilled || !stat || !isSameCopy(node, stat, prefilled.planted)) return true;

  const copy = prefilled.planted;
  node.stat = asMeant(stat, prefilled);
  node.passive = prefilled.passive && sameAttributes(stat, copy) && sameMtime(stat, copy);
  node.fresh = false;
  if (!node.passive) return true;
  if (node.children) return node.children.length > 0 || !showsHost;
  node.isHostCopy = sameStamp(stat, copy);
  return !node.isHostCopy || !showsHost;
}

function withoutOwnEntries(
  layers: Layer[],
  { prefilled, excluded }: OverlayManifest,
  dropped: string[],
): Layer[] {
  const byPath = new Map(prefilled.map((entry) => [entry.path, entry]));
  const ancestors = [...byPath.keys(), ...excluded].flatMap((path) => [...ancestorsOf(path)]);
  const own = { prefilled: byPath, excluded, ancestors: new Set(ancestors), dropped };
  return layers.filter(({ root, path }) => pruneOwnEntries(root, path, own));
}

/**
 * Spares a preview the comparison of files and whiteouts that have not changed since the last one.
 * A directory stays, since it may be a renamed one. It has been read without its entries.
 */
function dropLeftOut(directory: LayerNode, path: string, leftOut: PathSet): void {
  // There, an entry that is missing stands for a deletion.
  if (directory.opaque || !directory.children) return;
  directory.children = directory.children.filter((node) => {
    const nodePath = childOf(path, node.name);
    dropLeftOut(node, nodePath, leftOut);
    return node.children !== undefined || !leftOut.has(nodePath);
  });
}

export async function scanLayers(
  manifest: OverlayManifest,
  site: ScanSite,
): Promise<ScannedLayers> {
  const { directory, since, monitor, overflow, wasAbsent } = site;
  const { excluded, privilege } = manifest;
  const read = await readLayers(manifest, site);
  const dropped: string[] = [];
  const layers = withoutOwnEntries(read.layers, manifest, dropped);
  if (site.leftOut) for (const { root, path } of layers) dropLeftOut(root, path, site.leftOut);

  const links = await LinkIndex.read(layers, manifest, site);
  const isHostFile = hostFileTest(manifest, site, links.roots);
  const unflagged = new Set(manifest.unflagged);
  const context = {
    directory,
    since,
    excluded,
    monitor,
    overflow,
    wasAbsent,
    isHostFile,
    unflagged,
  };
  const compared = await compare([...layers, ...links.otherNames], context);
  await links.remove();
  const index = indexOf(compared.changes);
  const renamed = index.filter(({ kind }) => kind === 'renamed');
  const notes = noteUnlistedLinks(compared.links.unlisted);
  const set = await settle(compared, directory, excluded, site.monitor);
  const split = [
    ...compared.links.split,
    ...links.lost,
    ...(manifest.originals?.misnamed ?? []),
    ...(await findLostWrites(manifest, index)),
    ...findUnseenMoves(manifest, indexOf(set.changes), links.roots),
  ];
  const disturbances = [...describeSplit(split, privilege), ...(await heldLocksOfScan(compared))];
  keepFlagsOfMoved(indexOf(set.changes), context);
  const lostOwners = [
    ...settleOwners(set),
    ...noteLostInheritance(indexOf(set.changes), manifest.prefilled),
  ];
  for (const text of lostOwners) disturbances.push({ code: 'foreign-owner', text });
  return {
    set,
    notes: [...manifest.notes, ...noteDropped(dropped), ...notes],
    disturbances,
    closed: read.closed,
    renames: new Map(renamed.map((change) => [change.path, originOf(change)])),
    hasIndexedFiles: links.hasFiles,
  };
}
