// Reads what differs between a clone and its manifest into a layer: a tree of the new and changed
// entries, with whiteouts for deletions, as an overlay's upper directory would hold them.
import { ancestorsOf, childOf, nameOf, parentOf, tailOf } from '../../../base/paths.js';
import { yieldToEventLoop } from '../../../base/progress.js';
import {
  isDirectory,
  isHardLinked,
  sameAttributes,
  sameMtime,
  type Stat,
} from '../../../base/fs/stat.js';
import { chained, filtered, mapped, type Stream } from '../../../base/stream.js';
import { childrenOf, type Listed, type Listing } from '../../../tree/listing.js';
import { isUnmoved } from '../../../tree/relist.js';
import { databaseOf, holdsPages } from '../../../tree/sqlite.js';
import { asMeant } from '../../../tree/stand-in.js';
import type { RunSite } from '../../backend.js';
import type { PathSet } from '../../live-view.js';
import type { Layer, LayerNode } from '../../scan/compare.js';
import { statsOf } from '../copy/tally.js';
import { hostLinksIn, isHostLink } from '../host-links.js';
import { besides } from '../relocate/names.js';
import { isHostVersion, type ManifestEntry } from '../manifest.js';
import type { CloneReader } from '../reader.js';
import type { ScannableClone } from '../run-files.js';
import { isCopyOf, Lineage } from './lineage.js';
import { Spill, type SpilledFile } from './spill.js';

/** An entry of the layer that is no directory. */
export interface ChangedFile {
  node: LayerNode;
  stat: Stat;
  /** Where it would be on the host. */
  path: string;
  /** Where it is in the clone. */
  location: string;
  parent: LayerNode;
  /** One that waits on disk is a new object at each reading. Call this before `node` is altered. */
  hold?: () => void;
}

export interface CloneLayer {
  layer: Layer;
  files: Stream<ChangedFile>;
  /** Those of them that wait on disk, and the directories of the layer that lack them. */
  spilled: { files: Stream<ChangedFile>; parents: ReadonlySet<LayerNode> };
  /** Those of them that have other names. */
  linked: ChangedFile[];
  /** Paths that the command never saw, and so cannot have meant to delete. */
  unseen: string[];
  /** Excluded paths at which the command has put something of its own. */
  dropped: string[];
  /** The host links that the command has removed, moved or replaced. */
  lostLinks: string[];
  /** The locations of new entries that are named after the clone's path, and where each belongs. */
  misnamed: { from: string; to: string; isStuck: boolean }[];
}

export interface LayerOptions {
  /** Host paths that are not read. */
  leftOut?: PathSet | undefined;
  /** See relocate/names.ts. */
  realName?: (name: string) => string | undefined;
}

/** An entry of the clone as it is now. */
interface Place {
  name: string;
  path: string;
  location: string;
  found: Listed;
  /** What the manifest has at its path, if anything. */
  entry: ManifestEntry | undefined;
}

/** Takes out what differs only because a copy could not be exact, such as its owner. */
function statForHost(found: Stat, original: ManifestEntry | undefined): Stat {
  if (!original?.copied || !original.wanted) return found;
  const { copied: planted, wanted: meant } = original;
  const isExact = sameAttributes(planted, meant) && sameMtime(planted, meant);
  return isExact ? found : asMeant(found, { planted, meant });
}

/** Whether a directory is the copy of the host's, with the attributes and mtime that it got. */
function isSameDirectory({ entry, found: { stat } }: Place): boolean {
  if (!entry?.copied || entry.source !== undefined || !isCopyOf(entry, stat)) return false;
  return sameAttributes(entry.copied, stat) && sameMtime(entry.copied, stat);
}

class LayerBuilder {
  readonly files: ChangedFile[] = [];
  readonly dropped: string[] = [];
  readonly misnamed: CloneLayer['misnamed'] = [];
  /** The directories that have files in the spill, by their ids there. */
  readonly #unfinished = new Map<number, { place: Place; node: LayerNode }>();
  readonly #lineage: Lineage;

  constructor(
    private readonly clone: ScannableClone,
    now: Listing,
    private readonly spill: Spill,
    private readonly options: LayerOptions,
    /** The sandbox's. */
    private readonly directory: string,
  ) {
    this.#lineage = new Lineage(clone.manifest, now);
  }

  #fileAt(place: Place, parent: LayerNode): ChangedFile {
    const { name, path, location, found, entry } = place;
    const original = this.#lineage.originalOf(found, entry);
    const stat = statForHost(found.stat, original);
    const copyOf = this.#lineage.hostFileBehind(found, original);
    const node = copyOf ? { name, stat, original: copyOf } : { name, stat, fresh: true };
    return { node, stat, path, location, parent };
  }

  #readFile(place: Place, parent: LayerNode, isNeeded: boolean): LayerNode | undefined {
    const { found, entry } = place;
    // A rewind has put the host's version back, or the listing had to be sure of the copy.
    if (!isNeeded && entry?.copied && isHostVersion(entry) && isUnmoved(entry.copied, found.stat))
      return undefined;
    const file = this.#fileAt(place, parent);
    this.files.push(file);
    return file.node;
  }

  /** Call when the directories have been read. */
  readSpill(): CloneLayer['spilled'] {
    const waiting = this.spill.finish();
    const held = new Map<string, ChangedFile>();
    const read = ({ directory, name, found }: SpilledFile): ChangedFile | undefined => {
      const parent = this.#unfinished.get(directory);
      if (!parent) return undefined;
      const path = childOf(parent.place.path, name);
      const location = childOf(parent.place.location, name);
      const place = { name, path, location, found, entry: this.clone.manifest.at(path) };
      const file = (held.size > 0 && held.get(location)) || this.#fileAt(place, parent.node);
      file.hold = () => held.set(location, file);
      return file;
    };
    const directories = [...this.#unfinished.values()];
    const files = {
      length: directories.reduce((sum, { place }) => sum + this.#spilledIn(place), 0),
      [Symbol.iterator]: () => filtered(mapped(waiting, read), (file) => file !== undefined),
    };
    return { files, parents: new Set(directories.map(({ node }) => node)) };
  }

  #spilledIn({ location }: Place): number {
    return this.spill.of(location)?.count ?? 0;
  }

  /** One that is named after the clone is read under its real name, if that is free. */
  async #readEntry(
    place: Place,
    parent: LayerNode,
    isNeeded: boolean,
  ): Promise<LayerNode | undefined> {
    const { location, found, entry } = place;
    const name = entry ? undefined : this.options.realName?.(place.name);
    if (name !== undefined) {
      const isAlias = found.stat.target === name;
      const path = besides(place.path, name);
      const isFree = !statsOf(besides(location, name)) && !this.clone.manifest.at(path).host;
      this.misnamed.push({
        from: location,
        to: besides(location, name),
        isStuck: !isAlias && !isFree,
      });
      if (isAlias) return undefined;
      const node = isFree && (await this.#readEntry({ ...place, name, path }, parent, isNeeded));
      if (node) return Object.assign(node, { source: tailOf(location, this.directory) });
    }
    if (!isDirectory(found.stat)) return this.#readFile(place, parent, isNeeded);
    await yieldToEventLoop();
    const node = await this.readDirectory(place);
    return node.children?.length || !isSameDirectory(place) ? node : undefined;
  }

  async readDirectory(place: Place): Promise<LayerNode> {
    const { name, path, found, entry } = place;
    const { manifest, excluded } = this.clone;
    const stat = statForHost(found.stat, this.#lineage.originalOf(found, entry));
    if (!isDirectory(stat)) return { name, stat };
    const copies = childrenOf(manifest.copies.at(path));
    const entries = entry && manifest.entriesIn(path);
    const present = childrenOf(found);
    const children: LayerNode[] = [];
    const directory: LayerNode = { name, stat, children, touched: found.hints?.touched === true };
    // The comparison needs a database's main file along with a log that has moved.
    const logged = new Set<string>();
    for (const [name, child] of present)
      if (child !== copies.get(name) && holdsPages(name, child.stat)) logged.add(databaseOf(name));

    for (const [name, child] of present) {
      if (child === copies.get(name) && !logged.has(name)) continue;
      const location = childOf(place.location, name);
      const path = childOf(place.path, name);
      const below = { name, path, location, found: child, entry: entries?.get(name) };
      if (this.options.leftOut?.has(path) || isHostLink(below.entry?.host)) continue;
      if (!excluded.includes(path)) {
        const node = await this.#readEntry(below, directory, logged.has(name));
        if (node) children.push(node);
      } else if (child.stat.type !== 'symlink') {
        // A shared path is a symlink of whatif's own making.
        this.dropped.push(path);
      }
    }
    const spilled = this.spill.of(place.location);
    const onDisk = new Set(spilled?.known);
    for (const [name, { host, wanted, copied }] of entries ?? []) {
      const isUncopied = wanted !== undefined && copied === undefined;
      if (host && !isUncopied && !present.has(name) && !onDisk.has(name))
        children.push({ name, stat: undefined });
    }
    if (spilled) {
      this.#unfinished.set(spilled.id, { place, node: directory });
      directory.stored = children.length + spilled.count;
    }
    return directory;
  }
}

function findLostLinks({ manifest }: ScannableClone, now: Listing, leftOut?: PathSet): string[] {
  return hostLinksIn(manifest).filter((path) => {
    const [then, found] = [manifest.copies.at(path)?.stat, now.at(path)?.stat];
    if (then?.type === found?.type && then?.target === found?.target) return false;
    return ![path, ...ancestorsOf(path)].some((each) => leftOut?.has(each));
  });
}

/** Changes nothing in the clone, except that `reader` opens what is closed to its owner. */
export async function readLayer(
  site: RunSite,
  clone: ScannableClone,
  reader: CloneReader,
  options: LayerOptions = {},
): Promise<CloneLayer> {
  const { manifest, scope, source, excluded, inner = [] } = clone;
  const { leftOut, realName } = options;
  const location = childOf(site.directory, source);
  // What earlier runs changed belongs in the layer, whether or not this one has touched it.
  for (const path of manifest.overriddenPaths()) {
    const copy = manifest.copies.at(path) ?? manifest.copies.at(parentOf(path));
    if (copy) copy.isRacy = true;
  }
  const spill = new Spill(
    site.directory,
    manifest,
    (path) => excluded.includes(path) || !!leftOut?.has(path) || !!realName?.(nameOf(path)),
  );
  const now = await reader.relist({ location, before: manifest.copies }, 'Reading changes', {
    takes: (found) => !inner.includes(found.path) && !spill.takes(found),
    enters: ({ path }) => !leftOut?.has(path) && !excluded.includes(path),
    hints: true,
  });

  const builder = new LayerBuilder(clone, now, spill, options, site.directory);
  const top = { name: nameOf(scope), path: scope, location, entry: manifest.at(scope) };
  const root = now.root
    ? await builder.readDirectory({ ...top, found: now.root })
    : { name: '', stat: undefined };
  const { dropped, misnamed } = builder;
  const spilled = builder.readSpill();
  const linked = builder.files.filter(({ stat }) => isHardLinked(stat));
  const files = { files: chained(builder.files, spilled.files), spilled, linked };
  const lostLinks = findLostLinks(clone, now, leftOut);
  const unseen = [...clone.uncopied.filter((path) => !now.at(path)), ...lostLinks];
  return { layer: { path: scope, source, root }, ...files, unseen, dropped, lostLinks, misnamed };
}

export const isUntouched = ({ layer, dropped }: CloneLayer): boolean =>
  !layer.root.children?.length && dropped.length === 0;

export const filesOf = (layers: readonly CloneLayer[]): Stream<ChangedFile> =>
  chained(...layers.map(({ files }) => files));
