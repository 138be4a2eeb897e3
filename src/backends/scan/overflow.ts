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
  #seen = 0;

  constructor(private readonly directory: string) {}

  get isEmpty(): boolean {
    return this.#entries === undefined;
  }

  /**
   * Adds a node to its directory, or else keeps it here. Each directory has its first entry itself,
   * so that it does not look empty.
   */
  add(parent: LayerNode, node: LayerNode, mayKeep: () => boolean): void {
    const { children = [] } = parent;
    const isPlainFile = node.stat?.links === 1 && !node.children;
    if (++this.#seen > SPOOL_LIMITS.held && isPlainFile && children.length > 0 && mayKeep()) {
      if (!this.#parents.has(parent)) this.#parents.set(parent, this.#parents.size);
      this.#entries ??= new Spool({ directory: this.directory, codec });
      this.#entries.push({ parent: this.#parents.get(parent) as number, node });
      parent.stored ??= children.length;
    } else {
      children.push(node);
    }
    if (parent.stored !== undefined) parent.stored += 1;
  }

  has(directory: LayerNode): boolean {
    return this.#parents.has(directory);
  }

  /** Gives each node with its directory, and is empty afterwards. */
  *take(): Generator<[parent: LayerNode, node: LayerNode]> {
    const parents = [...this.#parents.keys()];
    const entries = this.#entries?.finish() ?? [];
    this.#entries = undefined;
    this.#parents.clear();
    for (const { parent, node } of entries) yield [parents[parent] as LayerNode, node];
  }

  /** For what has to look entries up in the trees. */
  putBack(): void {
    for (const [parent, node] of this.take()) parent.children?.push(node);
  }
}
