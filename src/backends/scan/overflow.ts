// The files of very large layers, which wait on disk between the reading and the comparison.
import { pack, type PackedStat, unpack } from '../../base/fs/packed-stat.js';
import { type Codec, Spool, SPOOL_LIMITS } from '../../base/fs/spool.js';
import type { Stat } from '../../base/fs/stat.js';
import type { LayerNode } from './layer.js';

/** `parent` is an index into the directories that have such files. */
interface Entry {
  parent: number;
  node: LayerNode;
}

type EntryLine = [
  parent: number,
  name: string,
  stat: PackedStat,
  rest: Omit<LayerNode, 'name' | 'stat'>,
];

const codec: Codec<Entry, EntryLine> = {
  toLine: ({ parent, node: { name, stat, ...rest } }) => [parent, name, pack(stat as Stat), rest],
  fromLine: (line) => ({
    parent: line[0],
    node: { name: line[1], stat: unpack(line[2]), ...line[3] },
  }),
};

export class Overflow {
  #entries: Spool<Entry, EntryLine> | undefined;
  readonly #parents = new Map<LayerNode, number>();
  /** The directories whose files may be kept here. */
  readonly #allowed = new Set<LayerNode>();
  #seen = 0;

  constructor(private readonly directory: string) {}

  get isEmpty(): boolean {
    return this.#entries === undefined;
  }

  allow(directory: LayerNode): void {
    this.#allowed.add(directory);
  }

  /** Adds a node to its directory, or else keeps it here. */
  add(parent: LayerNode, node: LayerNode): void {
    if (this.#seen++ === SPOOL_LIMITS.held) {
      // There are too many, so those that have been read so far come here too.
      for (const directory of this.#allowed) {
        for (const child of directory.children?.splice(0) ?? []) this.#keep(directory, child);
      }
    }
    if (this.#seen > SPOOL_LIMITS.held && this.#allowed.has(parent)) this.#keep(parent, node);
    else parent.children?.push(node);
  }

  /** Each directory has its first entry itself, so that it does not look empty. */
  #keep(parent: LayerNode, node: LayerNode): void {
    const { children = [] } = parent;
    parent.stored = (parent.stored ?? 0) + 1;
    if (node.stat?.links !== 1 || node.children || node.borrowed || children.length === 0) {
      children.push(node);
      return;
    }
    if (!this.#parents.has(parent)) this.#parents.set(parent, this.#parents.size);
    this.#entries ??= new Spool({ directory: this.directory, codec });
    this.#entries.push({ parent: this.#parents.get(parent) as number, node });
  }

  has(directory: LayerNode): boolean {
    return this.#parents.has(directory);
  }

  clear(): void {
    this.#entries = undefined;
    this.#parents.clear();
    this.#allowed.clear();
    this.#seen = 0;
  }

  /** Gives each node with its directory, and is empty afterwards. */
  *take(): Generator<[parent: LayerNode, node: LayerNode]> {
    const parents = [...this.#parents.keys()];
    const entries = this.#entries?.finish() ?? [];
    this.clear();
    for (const { parent, node } of entries) yield [parents[parent] as LayerNode, node];
  }

  /** For what has to look entries up in the trees. */
  putBack(): void {
    for (const [parent, node] of this.take()) parent.children?.push(node);
  }
}
