// Takes the listing of a tree. Given an earlier listing, it reads only the directories in which
// something has moved since, and takes all the rest over. It goes a few directories at a time, so
// that the caller decides what is entered, and can stop at any point.
import { chunks, inParallel } from '../base/lists.js';
import { childOf, rebase } from '../base/paths.js';
import { checkAborted, type ProgressMonitor, yieldToEventLoop } from '../base/progress.js';
import { askEach, statEach, walk } from '../base/fs/batch.js';
import { mayHaveChangedSince } from '../base/fs/clock.js';
import type { LayerHints } from '../base/fs/operations.js';
import { SPOOL_LIMITS } from '../base/fs/spool.js';
import { isDirectory, sameMtime, sameShape, sameStamp, type Stat } from '../base/fs/stat.js';
import { childIn, countChildren, type Listed, Listing } from './listing.js';
import { withSameStamps } from './stamps.js';

export interface Tree {
  /** Where it is. */
  location: string;
  /** Its last listing, which may be empty. */
  before: Listing;
}

export interface Found {
  /** The host path that it stands for. */
  path: string;
  location: string;
  stat: Stat;
  /** What the last listing has at this path. */
  before: Listed | undefined;
  hints?: LayerHints | undefined;
}

export interface Reader {
  /** Sees each entry that is come across, and may replace its stat. False leaves it out. */
  takes?(found: Found): boolean;
  /** Whether to go into a directory that cannot be taken over. */
  enters?(found: Found): boolean;
  /** Called before the directories that were just found are entered. May throw. */
  pause?(): void | Promise<void>;
  /** Whether an entry could change and get the same ctime. */
  isRacy?(stat: Stat): boolean;
  /** A file that changed after this time is racy too, if a process has it open for writing. */
  writableSince?: number | undefined;
  /** The caller knows that nothing has moved but what is marked as racy. */
  trustsListing?: boolean;
  hints?: boolean;
  /** Is given each directory of a large tree once that has been read, to bundle its files. */
  bundleUp?(directory: Listed): void;
  monitor?: ProgressMonitor;
}

/** A directory that gets an entry of its own in the new listing. */
interface Visit {
  path: string;
  location: string;
  name: string;
  parent: Visit | undefined;
  entry: Listed;
  /** The same directory in the last listing. */
  before: Listed | undefined;
  /** How many of its children are not taken over. */
  moved: number;
}

const DIRECTORIES_AT_ONCE = 32;
const WALKERS = 2;
/** A tree is large past this part of the changes that a short list may have. */
const PART_UNBUNDLED = 1 / 16;
/** In place of a prefix of marks, this asks for the hints of every entry. */
const ALL_HINTS = '*';

export const isUnmoved = (a: Stat, b: Stat): boolean =>
  a === b || (sameStamp(a, b) && a.dev === b.dev && sameShape(a, b) && sameMtime(a, b));

const isAsListed = (before: Listed | undefined, stat: Stat): before is Listed =>
  before !== undefined && !before.isRacy && isUnmoved(before.stat, stat);

class Relister {
  /** Directories of the last listings whose own entries have not moved. */
  readonly #known = new Set<Listed>();
  /** Those of them below which nothing has moved either. */
  readonly #whole = new Set<Listed>();
  /** Parents first. */
  readonly #visits: Visit[] = [];
  readonly #maybeMapped: { location: string; entry: Listed }[] = [];
  #marking: Promise<unknown> = Promise.resolve();
  #count = 0;

  constructor(private readonly reader: Reader) {}

  async run(trees: readonly Tree[]): Promise<Listing[]> {
    await this.#findKnown(trees);
    const listings = trees.map(({ before }) => new Listing(before.top));
    const tops: Visit[] = [];
    await statEach(
      trees,
      ({ location }) => location,
      ({ location, before }, stat, index) => {
        const found = stat && { path: before.top, location, stat, before: before.root };
        if (found) (listings[index] as Listing).root = this.#entryFor(found, '', undefined, tops);
      },
    );

    const queue: Visit[][] = [];
    const enqueue = async (visits: Visit[]): Promise<void> => {
      checkAborted(this.reader.monitor ?? {});
      await this.reader.pause?.();
      queue.push(...chunks(visits, DIRECTORIES_AT_ONCE));
    };
    await enqueue(tops);
    await inParallel(queue, WALKERS, async (visits) => enqueue(await this.#read(visits)));
    await this.#markMapped();
    this.#takeOverUnmoved(listings);
    return listings;
  }

  async #findKnown(trees: readonly Tree[]): Promise<void> {
    const directories = trees.flatMap(({ location: top, before }) =>
      before
        .directories()
        .map(({ path, entry }) => ({ entry, location: rebase(path, before.top, top) })),
    );
    const same = this.reader.trustsListing ? undefined : await withSameStamps(directories);
    for (const { entry } of directories.reverse()) {
      if (same && !same.has(entry)) continue;
      let isKnown = true;
      let isWhole = true;
      entry.children?.forEach((child) => {
        if (child.isRacy) isKnown = false;
        if (isDirectory(child.stat) && !this.#whole.has(child)) isWhole = false;
      });
      if (isKnown) this.#known.add(entry);
      if (isKnown && isWhole) this.#whole.add(entry);
    }
  }

  /** Adds a directory that must be read to `toEnter`. */
  #entryFor(
    found: Found,
    name: string,
    parent: Visit | undefined,
    toEnter: Visit[],
  ): Listed | undefined {
    const { reader } = this;
    if (reader.takes?.(found) === false) return undefined;
    const { path, location, stat, before } = found;
    if (isAsListed(before, stat) && (!isDirectory(stat) || this.#whole.has(before))) return before;

    const isEntered = isDirectory(stat) && reader.enters?.(found) !== false;
    const entry: Listed = { stat, children: isEntered ? new Map() : undefined };
    if (reader.isRacy?.(stat)) entry.isRacy = true;
    else if (this.#mayBeMapped(stat)) this.#maybeMapped.push({ location, entry });
    if (isEntered) {
      // Another directory of that name has other entries, whatever their stamps say.
      const same = before?.stat.ino === stat.ino ? before : undefined;
      const visit = { path, location, name, parent, entry, before: same, moved: 0 };
      this.#visits.push(visit);
      toEnter.push(visit);
    }
    return entry;
  }

  #add(parent: Visit, toEnter: Visit[], name: string, stat: Stat, hints?: LayerHints): void {
    const before = childIn(parent.before, name);
    this.#count++;
    const path = childOf(parent.path, name);
    const found = { path, location: childOf(parent.location, name), stat, before, hints };
    const entry = this.#entryFor(found, name, parent, toEnter);
    if (!entry) return;
    parent.entry.children?.set(name, entry);
    if (entry === before) return;
    parent.moved++;
    if (hints) entry.hints = hints;
  }

  /** Fills these directories, and gives those in them that are to be entered. */
  async #read(visits: readonly Visit[]): Promise<Visit[]> {
    const below: Visit[] = [];
    const unknown: Visit[] = [];
    for (const visit of visits) {
      const { entry, before } = visit;
      if (isAsListed(before, entry.stat) && this.#known.has(before)) {
        entry.bundle = before.bundle;
        before.children?.forEach(({ stat }, name) => this.#add(visit, below, name, stat));
      } else {
        unknown.push(visit);
      }
    }
    await walk(
      unknown.map(({ location }) => location),
      { depth: 1, marks: this.reader.hints ? ALL_HINTS : '' },
      ({ top, depth, name, stat, hints }) => {
        if (depth > 0) this.#add(unknown[top] as Visit, below, name, stat, hints);
      },
    );
    if (this.reader.bundleUp && this.#count > SPOOL_LIMITS.held * PART_UNBUNDLED) {
      await this.#markMapped();
      // This may still alter the entries.
      await this.reader.pause?.();
      for (const { entry } of unknown) this.reader.bundleUp(entry);
    }
    await yieldToEventLoop();
    return below;
  }

  #mayBeMapped(stat: Stat): boolean {
    const since = this.reader.writableSince;
    if (since === undefined || stat.type !== 'file') return false;
    return stat.size > 0 && mayHaveChangedSince(stat, since);
  }

  /** Of the writes through a memory mapping, only the first moves the file's ctime. */
  #markMapped(): Promise<unknown> {
    const asking = askEach(
      this.#maybeMapped.splice(0),
      ({ location }) => ['writers', location],
      ({ entry }, hasWriters) => {
        // An error, as for another user's file, leaves the doubt in place.
        if (hasWriters !== false) entry.isRacy = true;
      },
    );
    // The other walker may have begun to ask about this one's files.
    this.#marking = Promise.all([this.#marking, asking]);
    return this.#marking;
  }

  /** A directory that had to be read may turn out not to have moved. */
  #takeOverUnmoved(listings: readonly Listing[]): void {
    for (const { name, parent, entry, before, moved } of this.#visits.reverse()) {
      if (moved > 0 || !isAsListed(before, entry.stat) || !before.children) continue;
      if (countChildren(before) !== countChildren(entry)) continue;
      if (parent) {
        parent.entry.children?.set(name, before);
        parent.moved--;
      } else {
        for (const listing of listings) if (listing.root === entry) listing.root = before;
      }
    }
  }
}

/** A listing for each tree. */
export const relistAll = (trees: readonly Tree[], reader: Reader): Promise<Listing[]> =>
  new Relister(reader).run(trees);

export const relist = async (tree: Tree, reader: Reader): Promise<Listing> =>
  (await relistAll([tree], reader))[0] as Listing;
