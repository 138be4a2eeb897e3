// A listing is a tree at one moment: the stat of each entry. relist.ts takes the next one, which
// has the very same objects for all that has not moved. So two listings are compared by identity,
// and a tree in which nothing has moved is passed over whole. Only a bundled file may be another
// object though it has not moved.
import { childOf, isWithin, nameOf, parentOf } from '../base/paths.js';
import type { LayerHints } from '../base/fs/operations.js';
import { SPOOL_LIMITS } from '../base/fs/spool.js';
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
 * Plain files of one directory, packed. Parsing them all would take most of a run's time and memory,
 * so a bundle goes from listing to listing unparsed, until one of its files is looked at.
 */
export interface Bundle {
  count: number;
  /** Of their stamps: see `addStamps`. */
  sum: number;
  /** The space that they take on disk. */
  bytes: number;
  /** Parses them. */
  files(): [name: string, file: Listed][];
}

export interface Located {
  path: string;
  entry: Listed;
}

const NO_CHILDREN: ReadonlyMap<string, Listed> = new Map();

interface OpenBundle {
  files: [name: string, file: Listed][];
  /** As they were parsed. */
  stats: Stat[];
  /** The directories that have them as children, in any listing. */
  holders: Set<Listed>;
}

/** The oldest comes first. */
const openBundles = new Map<Bundle, OpenBundle>();
let openFiles = 0;
/** As a part of the changes that a short list may have. */
const PART_OPEN = 1 / 32;
/** One directory is looked at in so many listings at once. */
const ALWAYS_OPEN = 4;
/** A run goes through a listing less often. This bounds what look-ups in no order can cost. */
const MOST_CLOSINGS = 16;
const closings = new WeakMap<Listed, number>();

/** A directory in which one of the files has been altered or replaced keeps them all. */
function close(bundle: Bundle, { files, stats, holders }: OpenBundle): void {
  openBundles.delete(bundle);
  openFiles -= bundle.count;
  if (files.some(([, file], index) => file.isRacy || file.stat !== stats[index])) return;
  for (const directory of holders) {
    const { children } = directory;
    const count = closings.get(directory) ?? 0;
    if (
      count >= MOST_CLOSINGS ||
      directory.bundle ||
      files.some(([name, file]) => children?.get(name) !== file)
    )
      continue;
    // Somebody may still be reading the old map.
    directory.children = new Map(children);
    for (const [name] of files) directory.children.delete(name);
    directory.bundle = bundle;
    closings.set(directory, count + 1);
  }
}

function open(bundle: Bundle): OpenBundle {
  const known = openBundles.get(bundle);
  if (known) return known;
  for (const [oldest, opened] of openBundles) {
    if (openFiles <= SPOOL_LIMITS.held * PART_OPEN || openBundles.size < ALWAYS_OPEN) break;
    close(oldest, opened);
  }
  const files = bundle.files();
  const opened = { files, stats: files.map(([, { stat }]) => stat), holders: new Set<Listed>() };
  openBundles.set(bundle, opened);
  openFiles += bundle.count;
  return opened;
}

/**
 * All of them. Those of its bundle go back into that once many others have been looked at, so alter
 * a file at once or not at all.
 */
export function childrenOf(directory: Listed | undefined): ReadonlyMap<string, Listed> {
  if (directory?.bundle) {
    const { files, holders } = open(directory.bundle);
    for (const [name, file] of files) directory.children?.set(name, file);
    directory.bundle = undefined;
    holders.add(directory);
  }
  return directory?.children ?? NO_CHILDREN;
}

/** From now on, each of its files stays the same object. */
export function unbundle(directory: Listed | undefined): void {
  childrenOf(directory);
  if (directory) closings.set(directory, MOST_CLOSINGS);
}

export const childIn = (directory: Listed | undefined, name: string): Listed | undefined =>
  directory?.children?.get(name) ?? childrenOf(directory).get(name);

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
    return childIn(this.#lastDirectory, nameOf(path));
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
