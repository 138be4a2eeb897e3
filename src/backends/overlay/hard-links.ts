// A write through one name of a host file shows under its other names too, though the layer has only that one.
// Root's overlays keep such files in an index, from which the others can be looked for.
import { childOf, isWithin, tailOf } from '../../base/paths.js';
import { findNames } from '../../changes/links.js';
import type { Change, ChangeKind } from '../../changes/model.js';
import { askEach, perform, walk } from '../../fs/batch.js';
import { optional } from '../../fs/operations.js';
import { inodeOf, isHardLinked, sameMtime, sameShape, type Stat } from '../../fs/stat.js';
import { quotePath } from '../../text/quote.js';
import { counted } from '../../text/units.js';
import type { Layer, LayerNode } from '../scan/compare.js';
import { MARKS } from './instructions.js';

interface Indexed {
  layer: Layer;
  name: string;
  /** The copy, and the host's file. */
  stat: Stat;
  host: Stat;
  /** The layer's entries for this inode, by path. */
  entries: Map<string, LayerNode>;
  /** Whether the commit will reach every name by replacing it. */
  complete: boolean;
}

const indexOf = (layer: Layer): string => `${layer.source}.work/index`;
const isAltered = ({ stat, host }: Indexed): boolean =>
  !sameShape(stat, host) ||
  !sameMtime(stat, host) ||
  stat.mode !== host.mode ||
  stat.uid !== host.uid ||
  stat.gid !== host.gid;

/** Whether the command saw the host's entry at a path, had it removed or replaced, or may have moved it with its directory. */
function fate(
  { root, path: top }: Layer,
  path: string,
  hasRenames: boolean,
): 'shown' | 'gone' | 'unknown' {
  let entry: LayerNode | undefined = root;
  const names = tailOf(path, top).split('/');
  for (const [depth, name] of names.entries()) {
    entry = entry.children?.find((child) => child.name === name);
    if (!entry) return 'shown';
    if (depth < names.length - 1 && (!entry.children || entry.opaque || entry.from !== undefined))
      return hasRenames ? 'unknown' : 'gone';
  }
  return 'gone';
}

function eachEntry(
  entry: LayerNode,
  path: string,
  visit: (entry: LayerNode, path: string) => void,
): void {
  visit(entry, path);
  for (const child of entry.children ?? []) eachEntry(child, childOf(path, child.name), visit);
}

export class HardLinks {
  /** A layer of one file for each further name. */
  readonly otherNames: Layer[] = [];
  readonly #indexed = new Map<string, Indexed>();

  private constructor(
    private readonly layers: readonly Layer[],
    private readonly directory: string,
  ) {}

  static async find(
    layers: readonly Layer[],
    directory: string,
    excluded: readonly string[],
  ): Promise<HardLinks> {
    const links = new HardLinks(
      layers.filter(({ root }) => root.children),
      directory,
    );
    await links.#readIndex();
    if (links.#indexed.size > 0) await links.#findOtherNames(excluded);
    return links;
  }

  async #readIndex(): Promise<void> {
    const found: Pick<Indexed, 'layer' | 'name' | 'stat'>[] = [];
    await walk(
      this.layers.map((layer) => childOf(this.directory, indexOf(layer))),
      { depth: 1, marks: MARKS.root },
      ({ top, name, stat }) => {
        if (stat.type !== 'directory' && stat.device !== 'c 0 0')
          found.push({ layer: this.layers[top] as Layer, name, stat });
      },
    );
    await askEach(
      found,
      ({ layer, name }) => ['origin', layer.path, name],
      (item, host) => {
        if (typeof host === 'object')
          this.#indexed.set(inodeOf(item.stat), {
            ...item,
            host: host as Stat,
            entries: new Map(),
            complete: false,
          });
      },
    );
  }

  async #findOtherNames(excluded: readonly string[]): Promise<void> {
    let hasRenames = false;
    const near = new Set<string>();
    for (const { root, path: top } of this.layers) {
      eachEntry(root, top, (entry, path) => {
        hasRenames ||= entry.from !== undefined;
        if (entry.stat && isHardLinked(entry.stat))
          this.#indexed.get(inodeOf(entry.stat))?.entries.set(path, entry);
        if (!entry.stat && near.size < 64) near.add(path);
      });
    }
    const altered = [...this.#indexed.values()].filter(isAltered);
    const names =
      altered.length > 0
        ? await findNames(
            altered.map(({ host }) => host),
            [...altered.flatMap(({ entries }) => [...entries.keys()]), ...near],
            excluded,
          )
        : undefined;

    for (const item of this.#indexed.values()) {
      const paths = [...(names?.get(inodeOf(item.host))?.keys() ?? [])].filter((path) =>
        isWithin(path, item.layer.path),
      );
      const fates = paths.map((path) => fate(item.layer, path, hasRenames));
      const shown = paths.filter((_, index) => fates[index] === 'shown');
      item.complete = paths.length >= item.host.links && !fates.includes('unknown');
      for (const path of shown) {
        const source = `${item.layer.source}.work/name-${this.otherNames.length}`;
        const root = { name: item.name, stat: { ...item.stat }, marks: MARKS.root };
        await perform([
          optional([
            'link',
            childOf(this.directory, `${indexOf(item.layer)}/${item.name}`),
            childOf(this.directory, source),
          ]),
        ]);
        this.otherNames.push({ path, source, root });
        item.entries.set(path, root);
      }
      for (const { stat } of item.entries.values()) (stat as Stat).links = item.entries.size;
    }
  }

  /** A file with names that were not found is rewritten in place, which reaches them all. Gives notes for the review. */
  async complete(changes: readonly Change[]): Promise<string[]> {
    if (this.#indexed.size === 0) return [];
    const notes: string[] = [];
    for (const change of changes) {
      const item = change.after && this.#indexed.get(inodeOf(change.after));
      if (!item || item.complete) continue;
      if (change.kind === 'modified' && change.before?.ino === item.host.ino) change.inPlace = true;
      const unseen = item.host.links - item.entries.size;
      if ((change.inPlace || change.kind === 'metadata') && unseen > 0)
        notes.push(
          `${quotePath(change.path)} has ${counted(unseen, 'more hard link')}, not listed, that will change with it`,
        );
    }
    // The index would stay a further name of each committed file.
    await perform(
      this.layers.map((layer) => optional(['remove', childOf(this.directory, indexOf(layer))])),
    );
    return notes.length > 3
      ? [
          ...notes.slice(0, 2),
          `${counted(notes.length - 2, 'more file')} have hard links that are not listed`,
        ]
      : notes;
  }
}

/** Without root there is no index: the overlay splits the written name off, and cannot say whether the command meant that. */
export function noteBrokenLinks(changes: readonly Change[]): string[] {
  const split = changes.filter(
    ({ before, after }) => isHardLinked(before) && before?.links !== after?.links,
  );
  const note = (kind: ChangeKind, fate: string): string[] => {
    const [first, ...more] = split.filter((change) => change.kind === kind);
    if (!first) return [];
    return [
      `${quotePath(first.path)} ${more.length > 0 ? `and ${counted(more.length, 'more file')} have` : 'has'} other hard links, ${fate}`,
    ];
  };
  return [
    ...note(
      'modified',
      'which keep the old content: only as root can whatif follow a write through a hard link',
    ),
    ...note('metadata', 'which the commit gives the same mode and time, listed or not'),
  ];
}
