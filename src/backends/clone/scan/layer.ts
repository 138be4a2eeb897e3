// Reads what differs between a clone and its manifest into a layer: a tree of the new and changed
// entries, with whiteouts for deletions, as an overlay's upper directory would hold them.
import { ancestorsOf, childOf, nameOf, parentOf, tailOf } from '../../../base/paths.js';
import { yieldToEventLoop } from '../../../base/progress.js';
import {
  ctimeMs,
  isDirectory,
  sameAttributes,
  sameMtime,
  sameShape,
  type Stat,
} from '../../../base/fs/stat.js';
import { childrenOf, type Listed, type Listing, movedBetween } from '../../../tree/listing.js';
import { isUnmoved } from '../../../tree/relist.js';
import { databaseOf, holdsPages } from '../../../tree/sqlite.js';
import { asMeant } from '../../../tree/stand-in.js';
import type { RunSite } from '../../backend.js';
import type { PathSet } from '../../live-view.js';
import type { Layer, LayerNode } from '../../scan/compare.js';
import { hostLinksIn, isHostLink } from '../host-links.js';
import { besides } from '../relocate/names.js';
import { isHostVersion, type ManifestEntry } from '../manifest.js';
import type { CloneReader } from '../reader.js';
import type { ScannableClone } from '../run-files.js';

/** An entry of the layer that is no directory. */
export interface ChangedFile {
  node: LayerNode;
  stat: Stat;
  /** Where it would be on the host. */
  path: string;
  /** Where it is in the clone. */
  location: string;
}

export interface CloneLayer {
  layer: Layer;
  files: ChangedFile[];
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
  return asMeant(found, { planted: original.copied, meant: original.wanted });
}

const isCopyOf = (entry: ManifestEntry | undefined, found: Stat): boolean =>
  entry?.copied?.ino === found.ino && entry.copied.type === found.type;

/** Whether a directory is the copy of the host's, with the attributes and mtime that it got. */
function isSameDirectory({ entry, found: { stat } }: Place): boolean {
  if (!entry?.copied || entry.source !== undefined || !isCopyOf(entry, stat)) return false;
  return sameAttributes(entry.copied, stat) && sameMtime(entry.copied, stat);
}

class LayerBuilder {
  readonly files: ChangedFile[] = [];
  readonly dropped: string[] = [];
  readonly misnamed: CloneLayer['misnamed'] = [];
  #pathsByInode: Map<Stat['ino'], string> | undefined;

  constructor(
    private readonly clone: ScannableClone,
    private readonly now: Listing,
    private readonly options: LayerOptions,
    /** The sandbox's. */
    private readonly directory: string,
  ) {}

  /** The copies that may have been moved or linked to another path. */
  #findMovedCopies(): Map<Stat['ino'], string> {
    const { manifest } = this.clone;
    const { copies } = manifest;
    const paths = new Map<Stat['ino'], string>();
    for (const top of movedBetween(copies, this.now)) {
      if (!copies.at(top)) continue;
      for (const { path, entry } of copies.walk(top, (path) => !this.now.at(path)?.children))
        paths.set(entry.stat.ino, path);
    }
    for (const path of manifest.overriddenPaths()) {
      const { copied } = manifest.at(path);
      if (copied) paths.set(copied.ino, path);
    }
    return paths;
  }

  /** The entry whose copy this file is. */
  #originalOf({ entry, found: { stat, hints } }: Place): ManifestEntry | undefined {
    if (isCopyOf(entry, stat)) return entry;
    this.#pathsByInode ??= this.#findMovedCopies();
    const path = this.#pathsByInode.get(stat.ino);
    const moved = path === undefined ? undefined : this.clone.manifest.at(path);
    if (!moved?.copied) return undefined;
    // A new file may reuse an inode number, but is younger, and has another size or mtime.
    const isAsOld = !!hints?.born && Math.floor(hints.born) <= ctimeMs(moved.copied);
    const isUnedited = sameShape(moved.copied, stat) && sameMtime(moved.copied, stat);
    return isAsOld || isUnedited ? moved : undefined;
  }

  #hostFileBehind({ hints }: Listed, original: ManifestEntry | undefined): Stat | undefined {
    if (!original?.copied) return undefined;
    // Born after the clone was made: a new file with a reused inode number.
    if (Math.floor(hints?.born ?? 0) > ctimeMs(original.copied)) return undefined;
    if (original.linkTo !== undefined) return this.clone.manifest.at(original.linkTo).host;
    return original.source === undefined ? original.host : undefined;
  }

  #readFile(place: Place, isNeeded: boolean): LayerNode | undefined {
    const { name, path, location, found, entry } = place;
    // A rewind has put the host's version back, or the listing had to be sure of the copy.
    if (!isNeeded && entry?.copied && isHostVersion(entry) && isUnmoved(entry.copied, found.stat))
      return undefined;
    const original = this.#originalOf(place);
    const stat = statForHost(found.stat, original);
    const copyOf = this.#hostFileBehind(found, original);
    const node = copyOf ? { name, stat, original: copyOf } : { name, stat, fresh: true };
    this.files.push({ node, stat, path, location });
    return node;
  }

  /** One that is named after the clone is read under its real name, if that is free. */
  async #readEntry(
    place: Place,
    siblings: ReadonlyMap<string, Listed>,
    isNeeded: boolean,
  ): Promise<LayerNode | undefined> {
    const { location, found, entry } = place;
    const name = entry ? undefined : this.options.realName?.(place.name);
    if (name !== undefined) {
      const isAlias = found.stat.target === name;
      const path = besides(place.path, name);
      const isFree = !siblings.has(name) && !this.clone.manifest.at(path).host;
      this.misnamed.push({
        from: location,
        to: besides(location, name),
        isStuck: !isAlias && !isFree,
      });
      if (isAlias) return undefined;
      const node = isFree && (await this.#readEntry({ ...place, name, path }, siblings, isNeeded));
      if (node) return Object.assign(node, { source: tailOf(location, this.directory) });
    }
    if (!isDirectory(found.stat)) return this.#readFile(place, isNeeded);
    await yieldToEventLoop();
    const node = await this.readDirectory(place);
    return node.children?.length || !isSameDirectory(place) ? node : undefined;
  }

  async readDirectory(place: Place): Promise<LayerNode> {
    const { name, path, found, entry } = place;
    const { manifest, excluded } = this.clone;
    const stat = statForHost(found.stat, isCopyOf(entry, found.stat) ? entry : undefined);
    if (!isDirectory(stat)) return { name, stat };
    const copies = childrenOf(manifest.copies.at(path));
    const entries = entry && manifest.entriesIn(path);
    const present = childrenOf(found);
    const children: LayerNode[] = [];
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
        const node = await this.#readEntry(below, present, logged.has(name));
        if (node) children.push(node);
      } else if (child.stat.type !== 'symlink') {
        // A shared path is a symlink of whatif's own making.
        this.dropped.push(path);
      }
    }
    for (const [name, { host, wanted, copied }] of entries ?? []) {
      const isUncopied = wanted !== undefined && copied === undefined;
      if (host && !isUncopied && !present.has(name)) children.push({ name, stat: undefined });
    }
    return { name, stat, children, touched: found.hints?.touched === true };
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
  const { leftOut } = options;
  const location = childOf(site.directory, source);
  // What earlier runs changed belongs in the layer, whether or not this one has touched it.
  for (const path of manifest.overriddenPaths()) {
    const copy = manifest.copies.at(path) ?? manifest.copies.at(parentOf(path));
    if (copy) copy.isRacy = true;
  }
  const now = await reader.relist({ location, before: manifest.copies }, 'Reading changes', {
    takes: ({ path }) => !inner.includes(path),
    enters: ({ path }) => !leftOut?.has(path) && !excluded.includes(path),
    hints: true,
  });

  const builder = new LayerBuilder(clone, now, options, site.directory);
  const top = { name: nameOf(scope), path: scope, location, entry: manifest.at(scope) };
  const root = now.root
    ? await builder.readDirectory({ ...top, found: now.root })
    : { name: '', stat: undefined };
  const { files, dropped, misnamed } = builder;
  const lostLinks = findLostLinks(clone, now, leftOut);
  const unseen = [...clone.uncopied.filter((path) => !now.at(path)), ...lostLinks];
  return { layer: { path: scope, source, root }, files, unseen, dropped, lostLinks, misnamed };
}
