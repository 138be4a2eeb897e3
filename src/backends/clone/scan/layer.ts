// Reads what differs between a clone and its manifest into a layer: a tree of the new and changed
// entries, with whiteouts for deletions, as an overlay's upper directory would hold them.
import { childOf, nameOf, parentOf } from '../../../base/paths.js';
import { asMeant } from '../../../tree/stand-in.js';
import {
  ctimeMs,
  isDirectory,
  sameAttributes,
  sameMtime,
  sameShape,
  sameStamp,
  type Stat,
} from '../../../base/fs/stat.js';
import type { RunSite } from '../../backend.js';
import type { PathSet } from '../../live-view.js';
import type { Layer, LayerNode } from '../../scan/compare.js';
import { unbundle } from '../manifest/bundle.js';
import { isHostVersion, type ManifestEntry } from '../manifest/entry.js';
import type { ScannableClone } from '../run-files.js';
import type { CloneReader } from '../tree/clone-reader.js';
import type { ListedEntry } from '../tree/read-tree.js';
import { findUntouchedTrees } from '../tree/stamps.js';

/** An entry of the layer that is no directory. */
export interface ChangedFile {
  node: LayerNode;
  stat: Stat;
  /** Where it would be on the host. */
  path: string;
  /** Where it is in the clone. */
  location: string;
  /** The host file that it is the very copy of, under whatever name. */
  copyOf: Stat | undefined;
}

export interface CloneLayer {
  layer: Layer;
  files: ChangedFile[];
  /** Paths that the command never saw, and so cannot have meant to delete. */
  unseen: string[];
  /** Excluded paths at which the command has put something of its own. */
  dropped: string[];
}

/** A directory of the clone that is being read. */
interface ScannedDirectory {
  node: LayerNode;
  path: string;
  entry: ManifestEntry | undefined;
  parent: ScannedDirectory | undefined;
  /** The names found in it. Collected only where the manifest has names to miss. */
  names: Set<string> | undefined;
  /** Whether its parent's node lists it. */
  isInLayer: boolean;
}

class LayerBuilder {
  readonly files: ChangedFile[] = [];
  readonly dropped: string[] = [];
  /** Those that the manifest has entries for. */
  readonly #knownDirectories: ScannedDirectory[] = [];
  #entriesByInode: Map<Stat['ino'], ManifestEntry> | undefined;

  constructor(
    private readonly clone: ScannableClone,
    private readonly untouchedTrees: ReadonlySet<ManifestEntry>,
    private readonly leftOut: PathSet,
  ) {}

  #entryWithInode(ino: Stat['ino']): ManifestEntry | undefined {
    if (!this.#entriesByInode) {
      this.#entriesByInode = new Map();
      for (const { entry } of this.clone.manifest.unbundledEntries())
        if (entry.copied) this.#entriesByInode.set(entry.copied.ino, entry);
    }
    return this.#entriesByInode.get(ino);
  }

  /** The entry whose copy was found. `atPath` is the manifest's entry for the same path. */
  #originalOf(found: Stat, atPath: ManifestEntry | undefined): ManifestEntry | undefined {
    if (atPath?.copied?.ino === found.ino && atPath.copied.type === found.type) return atPath;
    if (isDirectory(found)) return undefined;
    // A new file may reuse an inode number, but only a moved one also keeps its size and mtime.
    const moved = this.#entryWithInode(found.ino);
    const isMoved =
      moved?.copied && sameShape(moved.copied, found) && sameMtime(moved.copied, found);
    return isMoved ? moved : undefined;
  }

  /** Takes out what differs only because a copy could not be exact, such as its owner. */
  #statForHost(found: Stat, original: ManifestEntry | undefined): Stat {
    if (!original?.copied || !original.wanted) return found;
    return asMeant(found, { planted: original.copied, meant: original.wanted });
  }

  /** Adds a node to a directory, and the directory to the layer. */
  #include(directory: ScannedDirectory, node: LayerNode): void {
    directory.node.children?.push(node);
    if (directory.isInLayer || !directory.parent) return;
    directory.isInLayer = true;
    this.#include(directory.parent, directory.node);
  }

  #addFile(parent: ScannedDirectory, listed: ListedEntry, entry: ManifestEntry | undefined): void {
    const original = this.#originalOf(listed.stat, entry);
    const stat = this.#statForHost(listed.stat, original);
    // An earlier run's version is another inode than the host's, unless it was linked to that.
    const isEarlierVersion = entry?.source !== undefined && entry.linkTo === undefined;
    const node = { name: listed.name, stat, fresh: original !== entry || isEarlierVersion };
    this.#include(parent, node);

    const path = childOf(parent.path, listed.name);
    const copyOf = this.#hostFileBehind(listed, original);
    this.files.push({ node, stat, path, location: listed.path, copyOf });
  }

  #hostFileBehind(listed: ListedEntry, original: ManifestEntry | undefined): Stat | undefined {
    if (!original?.copied) return undefined;
    // Born after the clone was made: a new file with a reused inode number.
    if (Math.floor(listed.hints?.born ?? 0) > ctimeMs(original.copied)) return undefined;
    if (original.linkTo !== undefined) return this.clone.manifest.at(original.linkTo)?.host;
    return original.source === undefined ? original.host : undefined;
  }

  startDirectory(
    { name, stat, hints }: ListedEntry,
    path: string,
    entry: ManifestEntry | undefined,
    parent?: ScannedDirectory,
  ): ScannedDirectory {
    const node: LayerNode = { name, stat: this.#statForHost(stat, this.#originalOf(stat, entry)) };
    if (isDirectory(stat)) {
      node.children = [];
      node.touched = hints?.touched === true;
    }
    if (entry) unbundle(entry);
    const names = entry?.children && new Set<string>();
    const directory = { node, path, entry, parent, names, isInLayer: false };
    if (names) this.#knownDirectories.push(directory);
    return directory;
  }

  /** Whether the command has left the entry, and all below it, alone. */
  #isUntouched(entry: ManifestEntry | undefined, found: Stat): boolean {
    if (!entry?.copied || !isHostVersion(entry)) return false;
    if (isDirectory(found) && !this.untouchedTrees.has(entry)) return false;
    const { copied } = entry;
    return sameStamp(copied, found) && sameMtime(copied, found) && sameShape(copied, found);
  }

  visit(parent: ScannedDirectory, listed: ListedEntry): ScannedDirectory | undefined {
    const { name, stat } = listed;
    const entry = parent.entry?.children?.get(name);
    parent.names?.add(name);
    if (this.#isUntouched(entry, stat)) return undefined;

    const path = childOf(parent.path, name);
    if (this.leftOut.has(path)) return undefined;
    if (this.clone.excluded.includes(path)) {
      // A shared path is a symlink of whatif's own making.
      if (stat.type !== 'symlink') this.dropped.push(path);
      return undefined;
    }
    if (!isDirectory(stat)) {
      this.#addFile(parent, listed, entry);
      return undefined;
    }
    const directory = this.startDirectory(listed, path, entry, parent);
    directory.isInLayer = !isSameDirectory(entry, stat);
    if (directory.isInLayer) this.#include(parent, directory.node);
    return directory;
  }

  addWhiteouts(): void {
    for (const directory of this.#knownDirectories) {
      directory.entry?.children?.forEach(({ host, wanted, copied }, name) => {
        if (!host || directory.names?.has(name)) return;
        const isUncopied = wanted !== undefined && copied === undefined;
        if (!isUncopied) this.#include(directory, { name, stat: undefined });
      });
    }
  }

  /** The uncopied paths at which the command has put nothing. */
  findUnseen(): string[] {
    const namesIn = new Map(this.#knownDirectories.map(({ path, names }) => [path, names]));
    return this.clone.uncopied.filter((path) => !namesIn.get(parentOf(path))?.has(nameOf(path)));
  }
}

/** Whether a directory is the copy of the host's, with the attributes and mtime that it got. */
function isSameDirectory(entry: ManifestEntry | undefined, found: Stat): boolean {
  if (!entry?.copied || entry.source !== undefined) return false;
  const { copied } = entry;
  return (
    isDirectory(copied) &&
    copied.ino === found.ino &&
    sameAttributes(copied, found) &&
    sameMtime(copied, found)
  );
}

/**
 * Changes nothing in the clone, except that `reader` opens what is closed to its owner. The host
 * paths of `leftOut` are not read.
 */
export async function readLayer(
  site: RunSite,
  clone: ScannableClone,
  reader: CloneReader,
  leftOut: PathSet = new Set(),
): Promise<CloneLayer> {
  const { manifest, scope, source } = clone;
  const location = childOf(site.directory, source);
  const builder = new LayerBuilder(clone, await findUntouchedTrees(manifest, location), leftOut);

  let root: LayerNode = { name: '', stat: undefined };
  const stat = await reader.readTop(location);
  if (stat) {
    const listed = { name: nameOf(scope), path: location, stat };
    const top = builder.startDirectory(listed, scope, manifest.root);
    root = top.node;
    if (isDirectory(stat))
      await reader.readBelow(location, top, builder.visit.bind(builder), 'Reading changes');
  }
  builder.addWhiteouts();

  const { files, dropped } = builder;
  return { layer: { path: scope, source, root }, files, unseen: builder.findUnseen(), dropped };
}
