// The manifest: what the host held when the clone was made, and what the clone held before the command ran.
import { childOf, isWithin, nameOf, parentOf } from '../../base/paths.js';
import { forEachYielding } from '../../base/progress.js';
import type { Stat } from '../../fs/stat.js';
import type { Comparison } from '../scan/compare.js';

export interface ManifestEntry {
  /** Undefined for what an earlier run added. */
  host?: Stat | undefined;
  /** What the command is to see. Undefined for what an earlier run deleted. */
  meant?: Stat | undefined;
  /** What the copy came out as. Undefined, though it was meant, if it could not be made. */
  planted?: Stat | undefined;
  /** For the version of an earlier run, where it is kept; empty for a directory. */
  source?: string | undefined;
  /** The host file whose inode this has, where an earlier run has linked to that or changed its attributes. */
  linkTo?: string | undefined;
  children?: Map<string, ManifestEntry> | undefined;
}

export class CloneManifest {
  #lastParent: [string, ManifestEntry | undefined] = ['', undefined];

  constructor(
    readonly scope: string,
    readonly root: ManifestEntry,
  ) {}

  at(path: string): ManifestEntry | undefined {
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
    enter: (item: ManifestEntry, path: string) => boolean = () => true,
  ): Generator<[item: ManifestEntry, path: string, depth: number]> {
    const first = this.at(top);
    const pending: [ManifestEntry, string, number][] = first ? [[first, top, 0]] : [];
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
      forEachYielding(items, (item, index) => receive(item, this.at(pathOf(item))?.host, index)),
    walk: (tops, { depth: deepest = Infinity, skip = [] }, visit) => {
      const skipped = new Set(skip);
      return forEachYielding(tops, (start, top) => {
        for (const [{ host }, path, depth] of this.items(
          start,
          (_, inner) => !skipped.has(inner),
        )) {
          if (host && depth <= deepest)
            visit({ path, name: nameOf(path), depth, stat: host, hints: undefined, top });
        }
      });
    },
  };
}
