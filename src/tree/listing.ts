// A listing is a tree at one moment: the stat of each entry. relist.ts takes the next one, which
// has the very same objects for all that has not moved. So two listings are compared by identity,
// and a tree in which nothing has moved is passed over whole.
import { childOf, isWithin, nameOf, parentOf } from '../base/paths.js';
import type { LayerHints } from '../base/fs/operations.js';
import type { Stat } from '../base/fs/stat.js';

export interface Listed {
  stat: Stat;
  /** Its stamp proves nothing, as with git's "racy" index entries. It always counts as moved. */
  isRacy?: boolean;
  /** Only for a directory that was entered. */
  children?: Map<string, Listed> | undefined;
  /** Further children. */
  bundle?: Bundle | undefined;
  /** Only if they were asked for. */
  hints?: LayerHints | undefined;
}

/**
 * Plain files of one directory in a stored listing. Parsing them all would take most of a run's
 * time, so a bundle goes from listing to listing unparsed, until one of its files is looked at.
 */
export interface Bundle {
  count: number;
  /** Of their stamps: see `addStamps`. */
  sum: number;
  /** Gives the same objects each time. */
  files(): Iterable<[name: string, file: Listed]>;
}

export interface Located {
  path: string;
  entry: Listed;
}

const NO_CHILDREN: ReadonlyMap<string, Listed> = new Map();

/** All of them: those in its bundle are moved out of it. */
export function childrenOf(directory: Listed | undefined): ReadonlyMap<string, Listed> {
  if (directory?.bundle) {
    for (const [name, file] of directory.bundle.files()) directory.children?.set(name, file);
    directory.bundle = undefined;
  }
  return directory?.children ?? NO_CHILDREN;
}

export const countChildren = ({ children, bundle }: Listed): number =>
  (children?.size ?? 0) + (bundle?.count ?? 0);

export class Listing {
  /** Paths are mostly looked up in order, so the last directory is likely to be the next. */
  #lastPath = '';
  #lastDirectory: Listed | undefined;

  constructor(
    /** The host path that `root` stands for. */
    readonly top: string,
    /** Undefined if nothing is there. */
    public root?: Listed,
  ) {}

  at(path: string): Listed | undefined {
    if (path === this.top) return this.root;
    const parent = parentOf(path);
    if (parent !== this.#lastPath) {
      this.#lastDirectory = isWithin(parent, this.top) ? this.at(parent) : undefined;
      this.#lastPath = parent;
    }
    const directory = this.#lastDirectory;
    const name = nameOf(path);
    return directory?.children?.get(name) ?? childrenOf(directory).get(name);
  }

  /** Puts an entry into a directory that was entered. Without one, takes out what is there. */
  set(path: string, entry: Listed | undefined): void {
    const directory = this.at(parentOf(path));
    childrenOf(directory);
    if (path === this.top) this.root = entry;
    else if (entry) directory?.children?.set(nameOf(path), entry);
    else directory?.children?.delete(nameOf(path));
    this.#lastPath = '';
    this.#lastDirectory = undefined;
  }

  /** The directories that were entered, parents first. */
  directories(): Located[] {
    const found = this.root?.children ? [{ path: this.top, entry: this.root }] : [];
    for (const { path, entry } of found) {
      entry.children?.forEach((child, name) => {
        if (child.children) found.push({ path: childOf(path, name), entry: child });
      });
    }
    return found;
  }

  /** The entries that pass a test, parents first. Those in bundles are not tried. */
  filter(test: (entry: Listed) => boolean): Located[] {
    const found = this.root && test(this.root) ? [{ path: this.top, entry: this.root }] : [];
    for (const { path, entry } of this.directories()) {
      entry.children?.forEach((child, name) => {
        if (test(child)) found.push({ path: childOf(path, name), entry: child });
      });
    }
    return found;
  }

  /** All entries from `top` down, parents first, but none in a directory that `enters` refuses. */
  *walk(
    top = this.top,
    enters: (path: string, depth: number) => boolean = () => true,
  ): Generator<Located & { depth: number }> {
    const first = this.at(top);
    const pending = first ? [{ path: top, entry: first, depth: 0 }] : [];
    for (let next = pending.pop(); next; next = pending.pop()) {
      yield next;
      const { path, entry, depth } = next;
      if (!entry.children || !enters(path, depth)) continue;
      for (const [name, child] of childrenOf(entry))
        pending.push({ path: childOf(path, name), entry: child, depth: depth + 1 });
    }
  }
}

/**
 * The paths at which a listing differs from the one that it was taken after, parents first. A
 * directory counts if anything below it does. One that has come or gone stands for all in it.
 */
export function movedBetween(before: Listing, after: Listing): string[] {
  const moved: [path: string, old: Listed | undefined, next: Listed | undefined][] = [];
  if (before.root !== after.root) moved.push([after.top, before.root, after.root]);
  for (const [path, old, next] of moved) {
    if (!old?.children || !next?.children) continue;
    const [olds, nexts] =
      old.bundle === next.bundle
        ? [old.children, next.children]
        : [childrenOf(old), childrenOf(next)];
    nexts.forEach((child, name) => {
      if (olds.get(name) !== child) moved.push([childOf(path, name), olds.get(name), child]);
    });
    olds.forEach((child, name) => {
      if (!nexts.has(name)) moved.push([childOf(path, name), child, undefined]);
    });
  }
  return moved.map(([path]) => path);
}
