// A write through one name of a host file shows under its other names too, though the layer has
// only that one. Root's overlays keep such files in an index, from which the others can be looked
// for.
import { childOf, isWithin, nearestKey, rebase, tailOf } from '../../base/paths.js';
import { askEach, perform, walk } from '../../base/fs/batch.js';
import { optional } from '../../base/fs/operations.js';
import { inodeOf, isDirectory, isHardLinked, looksAlike, type Stat } from '../../base/fs/stat.js';
import { findNames } from '../../tree/links.js';
import type { Layer, LayerNode } from '../scan/compare.js';
import { resolveRenames } from '../scan/layer.js';
import type { Overflow } from '../scan/overflow.js';
import type { OverlayManifest } from './manifest.js';
import { MARKS } from './privilege.js';
import { isWhiteout } from './read-layers.js';
import { borrow } from './stubs.js';

/** An entry of an overlay's index: the copy-up of a host file that has several names. */
interface IndexEntry {
  layer: Layer;
  name: string;
  copy: Stat;
  /** Set if it is a stub: when that was made. */
  stubBorn: number | undefined;
}

interface IndexedFile extends IndexEntry {
  /** The host's file, without its extended attributes. */
  original: Stat;
  /** The layers' nodes for this inode, by path. */
  nodes: Map<string, LayerNode>;
}

interface IndexSite {
  directory: string;
  since: number;
  /** The overlays are still mounted, and nothing may be changed in their layers. */
  isPreview?: boolean;
  overflow?: Overflow;
}

/** Deleted paths are hints for where a file's other names lie. */
const MOST_HINTS = 64;

const indexOf = (layer: Layer): string => `${layer.source}.work/index`;

const isAltered = ({ copy, original }: IndexedFile): boolean =>
  !looksAlike({ ...copy, xattrs: undefined }, original);

/** Whether the command saw the host's entry from `origin` at `path`. */
function showsHost(layer: Layer, path: string, origin: string): boolean {
  const names = tailOf(path, layer.path).split('/');
  let node: LayerNode | undefined = layer.root;
  let shown: string | undefined = layer.path;
  for (const name of names) {
    node = node?.children?.find((child) => child.name === name);
    if (node && !node.children) return false;
    const usual: string | undefined = node?.opaque ? undefined : shown && childOf(shown, name);
    shown = node?.from ?? usual;
  }
  return !node && shown === origin;
}

function visitNodes(
  node: LayerNode,
  path: string,
  visit: (node: LayerNode, path: string) => void,
): void {
  visit(node, path);
  for (const child of node.children ?? []) visitNodes(child, childOf(path, child.name), visit);
}

export class LinkIndex {
  /** A layer of one file for each further name. */
  readonly otherNames: Layer[] = [];
  /** The roots of the layers that have an index. Not every filesystem allows one. */
  readonly roots = new Set<string>();
  /** Host paths near the files that were changed and then removed, and have names that stay. */
  readonly lost: string[] = [];
  /** By the inode of the copy-up. */
  readonly #files = new Map<string, IndexedFile>();
  readonly #deletedPaths: string[] = [];
  /** From the host's path of each renamed directory to its new one. */
  readonly #renames = new Map<string, string>();

  private constructor(
    private readonly layers: readonly Layer[],
    private readonly manifest: OverlayManifest,
    private readonly site: IndexSite,
  ) {}

  static async read(
    layers: readonly Layer[],
    manifest: OverlayManifest,
    site: IndexSite,
  ): Promise<LinkIndex> {
    // The layer of a single file is no overlay.
    const overlays = layers.filter(({ root }) => root.children && manifest.privilege === 'root');
    const index = new LinkIndex(overlays, manifest, site);
    await index.#readEntries();
    if (index.hasFiles) {
      site.overflow?.putBack();
      index.#collectNodes();
      await index.#findOtherNames();
    }
    return index;
  }

  get hasFiles(): boolean {
    return this.#files.size > 0;
  }

  /** Call after the comparison. The index would stay a further name of each committed file. */
  async remove(): Promise<void> {
    if (this.hasFiles && !this.site.isPreview)
      await perform(this.layers.map((layer) => optional(['remove', this.#pathOf(layer)])));
  }

  #pathOf(layer: Layer): string {
    return childOf(this.site.directory, indexOf(layer));
  }

  async #readEntries(): Promise<void> {
    const entries: IndexEntry[] = [];
    const indexes = this.layers.map((layer) => this.#pathOf(layer));
    await walk(indexes, { depth: 1, marks: MARKS.root }, ({ top, depth, name, stat, hints }) => {
      const layer = this.layers[top];
      if (layer && depth === 0) this.roots.add(layer.path);
      const stubBorn = hints?.marks?.metacopy === undefined ? undefined : hints.born;
      if (layer && !isDirectory(stat) && !isWhiteout(stat))
        entries.push({ layer, name, copy: stat, stubBorn });
    });
    await askEach(
      entries,
      ({ layer, name }) => ['origin', layer.path, name],
      (entry, answer) => {
        // An errno: the host has removed the file since.
        if (typeof answer === 'number') return;
        const original = { ...(answer as Stat), target: entry.copy.target };
        this.#files.set(inodeOf(entry.copy), { ...entry, original, nodes: new Map() });
      },
    );
  }

  /** Finds the names that the layers themselves have for the indexed files. */
  #collectNodes(): void {
    for (const layer of this.layers) {
      resolveRenames(layer.root, layer.path);
      visitNodes(layer.root, layer.path, (node, path) => {
        if (node.from !== undefined) this.#renames.set(node.from, path);
        if (!node.stat) {
          if (this.#deletedPaths.length < MOST_HINTS) this.#deletedPaths.push(path);
        } else if (isHardLinked(node.stat)) {
          this.#files.get(inodeOf(node.stat))?.nodes.set(path, node);
        }
      });
    }
  }

  async #findOtherNames(): Promise<void> {
    const { excluded, prefilled } = this.manifest;
    const altered = [...this.#files.values()].filter(isAltered);
    const hints = [
      ...altered.flatMap(({ nodes }) => [...nodes.keys()]),
      ...this.#deletedPaths,
      ...this.#renames.keys(),
    ];
    const originals = altered.map(({ original }) => original);
    const names = await findNames(originals, altered.length > 0 ? hints : [], excluded);
    // What a rewind has put back is not in the trees.
    const putBack = new Set(prefilled.filter(({ passive }) => passive).map(({ path }) => path));
    for (const file of this.#files.values()) {
      const { layer, original, nodes } = file;
      const found = [...(names.get(inodeOf(original))?.keys() ?? [])];
      for (const origin of found.filter((path) => isWithin(path, layer.path))) {
        const path = this.#finalPathOf(origin);
        if (showsHost(layer, path, origin) && !putBack.has(path))
          await this.#addLayerFor(file, path, origin, names.get(inodeOf(original))?.get(origin));
      }
      const [near] = found;
      const isLost = nodes.size === 0 && found.length < original.links;
      if (isLost && near !== undefined && !putBack.has(near)) this.lost.push(near);
      for (const node of nodes.values()) {
        Object.assign(node, { original, isShared: true });
        if (node.stat) node.stat.links = nodes.size;
      }
    }
  }

  #finalPathOf(origin: string): string {
    const renamed = nearestKey(origin, this.#renames);
    return renamed === undefined
      ? origin
      : rebase(origin, renamed, this.#renames.get(renamed) as string);
  }

  async #addLayerFor(
    file: IndexedFile,
    path: string,
    origin: string,
    host: Stat | undefined,
  ): Promise<void> {
    const { directory, isPreview, since } = this.site;
    let source = childOf(indexOf(file.layer), file.name);
    const root: LayerNode = { name: file.name, stat: { ...file.copy }, marks: MARKS.root };
    if (file.stubBorn !== undefined) {
      const stub = { file: source, stat: file.copy, born: file.stubBorn, origin, isAtHome: true };
      borrow(root, stub, host, since);
      source = origin;
    } else if (!isPreview) {
      const indexed = childOf(directory, source);
      source = `${file.layer.source}.work/name-${this.otherNames.length}`;
      // A scan that was cut off may have made the link already.
      await perform([optional(['link', indexed, childOf(directory, source)])]);
    }
    this.otherNames.push({ path, origin, source, root });
    file.nodes.set(path, root);
  }
}
