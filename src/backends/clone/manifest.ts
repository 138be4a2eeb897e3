// The manifest: what the host held when the clone was made, and what the clone held before the command ran.
import type { Comparison } from '../../changes/compare.js';
import type { Facts } from '../../system/facts.js';
import { forEach } from '../../system/pace.js';
import { childOf, isWithin, nameOf, parentOf } from '../../system/paths.js';

export interface Item {
  /** Undefined for what an earlier run added. */
  host?: Facts | undefined;
  /** What the command is to see. Undefined for what an earlier run deleted. */
  meant?: Facts | undefined;
  /** What the copy came out as. Undefined, though it was meant, if it could not be made. */
  planted?: Facts | undefined;
  /** For the version of an earlier run, where it is kept; empty for a directory. */
  source?: string | undefined;
  /** The host file whose inode this has, where an earlier run has linked to that or changed its attributes. */
  linkTo?: string | undefined;
  children?: Map<string, Item> | undefined;
}

export class Manifest {
  #lastParent: [string, Item | undefined] = ['', undefined];

  constructor(
    readonly scope: string,
    readonly root: Item,
  ) {}

  at(path: string): Item | undefined {
    if (path === this.scope) return this.root;
    if (!isWithin(path, this.scope)) return undefined;
    const parent = parentOf(path);
    if (this.#lastParent[0] !== parent || !this.#lastParent[1])
      this.#lastParent = [parent, this.at(parent)];
    return this.#lastParent[1]?.children?.get(nameOf(path));
  }

  /** Parents first. `enter` says whether to go on below an item. */
  *items(
    top = this.scope,
    enter: (item: Item, path: string) => boolean = () => true,
  ): Generator<[item: Item, path: string, depth: number]> {
    const first = this.at(top);
    const pending: [Item, string, number][] = first ? [[first, top, 0]] : [];
    for (let next; (next = pending.pop());) {
      yield next;
      const [item, path, depth] = next;
      if (item.children && enter(item, path))
        for (const [name, child] of item.children)
          pending.push([child, childOf(path, name), depth + 1]);
    }
  }

  /** Stands in for the host in a comparison, so that nothing that happened there since is taken for the command's. */
  readonly asHost: Required<Comparison>['host'] = {
    statEach: (items, pathOf, receive) =>
      forEach(items, (item, index) => receive(item, this.at(pathOf(item))?.host, index)),
    walk: (tops, { depth: deepest = Infinity, skip = [] }, visit) => {
      const skipped = new Set(skip);
      return forEach(tops, (start, top) => {
        for (const [{ host }, path, depth] of this.items(
          start,
          (_, inner) => !skipped.has(inner),
        )) {
          if (host && depth <= deepest)
            visit({ path, name: nameOf(path), depth, facts: host, hints: undefined, top });
        }
      });
    },
  };
}
