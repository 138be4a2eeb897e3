// A write through one name of a host file shows under its other names too, though the layer has
// only that one. Root's overlays keep such files in an index, from which the others can be looked
// for.
import { childOf, isWithin, tailOf } from '../../base/paths.js';
import { askEach, perform, walk } from '../../base/fs/batch.js';
import { optional } from '../../base/fs/operations.js';
import {
  inodeOf,
  isDirectory,
  isHardLinked,
  sameMtime,
  sameShape,
  type Stat,
} from '../../base/fs/stat.js';
import { findNames } from '../../tree/links.js';
import type { Change } from '../../tree/model.js';
import type { Layer, LayerNode } from '../scan/compare.js';
import { Overflow } from '../scan/overflow.js';
import { noteUnlistedLinks, type UnlistedLinks } from './link-notes.js';
import { MARKS } from './privilege.js';
import { isWhiteout } from './read-layers.js';

/** An entry of an overlay's index: the copy-up of a host file that has several names. */
interface IndexEntry {
  layer: Layer;
  name: string;
  copy: Stat;
}

interface IndexedFile extends IndexEntry {
  /** The host's file. */
  original: Stat;
  /** The layers' nodes for this inode, by path. */
  nodes: Map<string, LayerNode>;
  /** Whether the commit will reach every name by replacing it. */
  hasAllNames: boolean;
}

/**
 * Whether the command still saw the host's entry. Unknown if it may have moved with a directory.
 */
type Visibility = 'shown' | 'gone' | 'unknown';

/** Deleted paths are hints for where a file's other names lie. */
const MOST_HINTS = 64;

const indexOf = (layer: Layer): string => `${layer.source}.work/index`;

const isAltered = ({ copy, original }: IndexedFile): boolean =>
  !sameShape(copy, original) ||
  !sameMtime(copy, original) ||
  copy.mode !== original.mode ||
  copy.uid !== original.uid ||
  copy.gid !== original.gid;

function visibilityOf(path: string, layer: Layer, hasRenames: boolean): Visibility {
  const names = tailOf(path, layer.path).split('/');
  let node: LayerNode | undefined = layer.root;
  for (const [depth, name] of names.entries()) {
    node = node.children?.find((child) => child.name === name);
    if (!node) return 'shown';
    const isParent = depth < names.length - 1;
    const hidesHost = !node.children || node.opaque || node.from !== undefined;
    if (isParent && hidesHost) return hasRenames ? 'unknown' : 'gone';
  }
  return 'gone';
}

function visitNodes(
  node: LayerNode,
  path: string,
  visit: (node: LayerNode, path: string) => void,
): void {
  visit(node, path);
  for (const child of node.children ?? []) visitNodes(child, childOf(path, child.name), visit);
}

export class HardLinks {
  /** A layer of one file for each further name. */
  readonly otherNames: Layer[] = [];
  /** By the inode of the copy-up. */
  readonly #files = new Map<string, IndexedFile>();
  readonly #deletedPaths: string[] = [];
  #hasRenames = false;

  private constructor(
    private readonly layers: readonly Layer[],
    private readonly directory: string,
    private readonly isPreview: boolean,
  ) {}

  /**
   * With `isPreview` the overlays are still mounted, and nothing may be changed in their layers.
   */
  static async find(
    layers: readonly Layer[],
    directory: string,
    excluded: readonly string[],
    { isPreview = false, overflow }: { isPreview?: boolean; overflow?: Overflow },
  ): Promise<HardLinks> {
    // The layer of a single file is no overlay, and has no index.
    const overlays = layers.filter(({ root }) => root.children);
    const links = new HardLinks(overlays, directory, isPreview);
    await links.#readIndexes();
    if (links.#files.size > 0) {
      overflow?.putBack();
      links.#collectNodes();
      await links.#findOtherNames(excluded);
    }
    return links;
  }

  get hasFiles(): boolean {
    return this.#files.size > 0;
  }

  /** Whether a new version is the copy-up of this host file, under whatever name. */
  isCopyUpOf(original: Stat, copy: Stat): boolean {
    return this.#files.get(inodeOf(copy))?.original.ino === original.ino;
  }

  /**
   * Marks each file with names that were not found to be rewritten in place, which reaches them
   * all. Gives notes for the review.
   */
  async complete(changes: readonly Change[]): Promise<string[]> {
    if (this.#files.size === 0) return [];
    const unlisted: UnlistedLinks[] = [];
    for (const change of changes) {
      const file = change.after && this.#files.get(inodeOf(change.after));
      if (!file || file.hasAllNames) continue;
      if (change.kind === 'modified' && change.before.ino === file.original.ino) {
        change.inPlace = true;
      }
      const count = file.original.links - file.nodes.size;
      const reachesAllNames = change.inPlace || change.kind === 'metadata';
      if (reachesAllNames && count > 0) unlisted.push({ path: change.path, count });
    }
    // The index would stay a further name of each committed file.
    if (!this.isPreview)
      await perform(this.layers.map((layer) => optional(['remove', this.#indexPath(layer)])));
    return noteUnlistedLinks(unlisted);
  }

  #indexPath(layer: Layer): string {
    return childOf(this.directory, indexOf(layer));
  }

  async #readIndexes(): Promise<void> {
    const entries: IndexEntry[] = [];
    const indexes = this.layers.map((layer) => this.#indexPath(layer));
    await walk(indexes, { depth: 1, marks: MARKS.root }, ({ top, name, stat }) => {
      const layer = this.layers[top];
      if (layer && !isDirectory(stat) && !isWhiteout(stat))
        entries.push({ layer, name, copy: stat });
    });
    await askEach(
      entries,
      ({ layer, name }) => ['origin', layer.path, name],
      (entry, answer) => {
        // An errno: the host has removed the file since.
        if (typeof answer === 'number') return;
        const file = { ...entry, original: answer as Stat, nodes: new Map(), hasAllNames: false };
        this.#files.set(inodeOf(entry.copy), file);
      },
    );
  }

  /** Finds the names that the layers themselves have for the indexed files. */
  #collectNodes(): void {
    for (const layer of this.layers) {
      visitNodes(layer.root, layer.path, (node, path) => {
        if (node.from !== undefined) this.#hasRenames = true;
        if (!node.stat) {
          if (this.#deletedPaths.length < MOST_HINTS) this.#deletedPaths.push(path);
        } else if (isHardLinked(node.stat)) {
          this.#files.get(inodeOf(node.stat))?.nodes.set(path, node);
        }
      });
    }
  }

  async #findOtherNames(excluded: readonly string[]): Promise<void> {
    const altered = [...this.#files.values()].filter(isAltered);
    const originals = altered.map(({ original }) => original);
    const hints = [...altered.flatMap(({ nodes }) => [...nodes.keys()]), ...this.#deletedPaths];
    const names = altered.length > 0 ? await findNames(originals, hints, excluded) : undefined;
    for (const file of this.#files.values()) {
      const hostPaths = [...(names?.get(inodeOf(file.original))?.keys() ?? [])];
      await this.#addNames(
        file,
        hostPaths.filter((path) => isWithin(path, file.layer.path)),
      );
    }
  }

  async #addNames(file: IndexedFile, hostPaths: readonly string[]): Promise<void> {
    file.hasAllNames = hostPaths.length >= file.original.links;
    for (const path of hostPaths) {
      const visibility = visibilityOf(path, file.layer, this.#hasRenames);
      if (visibility === 'unknown') file.hasAllNames = false;
      if (visibility === 'shown') await this.#addLayerFor(file, path);
    }
    for (const { stat } of file.nodes.values()) {
      if (stat) stat.links = file.nodes.size;
    }
  }

  async #addLayerFor(file: IndexedFile, path: string): Promise<void> {
    let source = childOf(indexOf(file.layer), file.name);
    if (!this.isPreview) {
      const indexed = childOf(this.directory, source);
      source = `${file.layer.source}.work/name-${this.otherNames.length}`;
      // A scan that was cut off may have made the link already.
      await perform([optional(['link', indexed, childOf(this.directory, source)])]);
    }
    const root = { name: file.name, stat: { ...file.copy }, marks: MARKS.root };
    this.otherNames.push({ path, source, root });
    file.nodes.set(path, root);
  }
}
