// Finds what a running command has not touched since the last checkpoint, so that the next one need
// not read it. It remembers the stamp of each entry: its inode number and ctime. The helper adds up
// the stamps in each directory, and only a directory with another sum is listed.
import { addStamps } from '../../backends/clone/manifest/bundle.js';
import type { KnownDirectory, Root, Unchanged } from '../../backends/live-view.js';
import { chunks } from '../../base/chunks.js';
import { childOf, nameOf, parentOf } from '../../base/paths.js';
import { askEach, walk } from '../../base/fs/batch.js';
import { hasCoarseTimes, mayHaveChangedSince } from '../../base/fs/clock.js';
import { isDirectory, sameStamp, type Stat } from '../../base/fs/stat.js';
import { findHelper } from '../../base/helper/locate.js';
import { sumStamps } from '../../base/helper/stamps.js';

const SUMMING_PROCESSES = 2;
/** In a directory of so many entries, it pays to read a few by name. */
const LARGE_DIRECTORY = 500;
const FEW_ENTRIES = 100;

interface Entry {
  stat: Stat;
  /** It may change with no new stamp. */
  isVolatile?: boolean;
  listing?: StampedDirectory | undefined;
}

interface StampedDirectory {
  location: string;
  entries: Map<string, Entry>;
  /** Those of its entries, for a quick way through the tree. */
  below: StampedDirectory[];
  /** Undefined if an entry is volatile. */
  sum: number | undefined;
}

/** What was there at one moment: a listing for each root. It is never changed. */
export type Stamps = readonly StampedDirectory[];

/** A directory that is to be listed. */
interface Visit {
  path: string;
  known: StampedDirectory | undefined;
  listing: StampedDirectory;
}

const newListing = (location: string): StampedDirectory => ({
  location,
  entries: new Map(),
  below: [],
  sum: undefined,
});

/** The listings that are out of date, and all those above them. */
async function findOutdated(stamps: Stamps): Promise<Set<StampedDirectory>> {
  const all = [...stamps];
  for (const listing of all) for (const below of listing.below) all.push(below);
  const helper = findHelper();
  if (!helper || all.length === 0) return new Set(all);

  const outdated = new Set<StampedDirectory>();
  const parts = chunks(all, Math.ceil(all.length / SUMMING_PROCESSES));
  await Promise.all(
    parts.map(async (part) => {
      const sums = await sumStamps(
        helper,
        part.map(({ location }) => location),
      );
      for (const [index, listing] of part.entries())
        if (listing.sum === undefined || listing.sum !== sums[index]) outdated.add(listing);
    }),
  );
  for (const listing of all.reverse()) {
    if (listing.below.some((below) => outdated.has(below))) outdated.add(listing);
  }
  return outdated;
}

class Lister {
  readonly unchanged = {
    paths: { has: (path: string): boolean => this.#isUnchanged(path) },
    directories: [] as KnownDirectory[],
  };
  /** Two roots hold one path, as when a split mount was removed and made anew. */
  hasOverlap = false;
  /** By host path. */
  readonly #listed = new Map<string, Visit>();
  readonly #written: { location: string; entry: Entry }[] = [];

  constructor(
    private readonly outdated: ReadonlySet<StampedDirectory>,
    private readonly since: number,
  ) {}

  /** Gives the directories below them that must be listed too. */
  async list(visits: readonly Visit[]): Promise<Visit[]> {
    const next: Visit[] = [];
    const locations = visits.map(({ listing }) => listing.location);
    await walk(locations, { depth: 1 }, ({ top, depth, name, path: location, stat }) => {
      const parent = visits[top];
      if (!parent || depth === 0) return;
      const visit = this.#take(parent, name, location, stat);
      if (visit) next.push(visit);
    });
    for (const visit of visits) {
      this.hasOverlap ||= this.#listed.has(visit.path);
      this.#listed.set(visit.path, visit);
      this.#noteIfMostlyUnchanged(visit);
    }
    return next;
  }

  /** An entry that has not changed is taken over as the very same object. */
  #isUnchanged(path: string): boolean {
    const parent = this.#listed.get(parentOf(path));
    const name = nameOf(path);
    const known = parent?.known?.entries.get(name);
    return known !== undefined && known === parent?.listing.entries.get(name);
  }

  #noteIfMostlyUnchanged({ path, known, listing }: Visit): void {
    if (!known || listing.entries.size < LARGE_DIRECTORY) return;
    const names: string[] = [];
    for (const [name, entry] of listing.entries) {
      // What is no file may be a renamed directory or a whiteout, which say more than their path.
      if (entry !== known.entries.get(name) || entry.stat.type !== 'file') names.push(name);
    }
    if (names.length <= FEW_ENTRIES)
      this.unchanged.directories.push({ path, directory: listing.location, names });
  }

  #take(parent: Visit, name: string, location: string, stat: Stat): Visit | undefined {
    const known = parent.known?.entries.get(name);
    const isSame = known && sameStamp(known.stat, stat) && !known.isVolatile;
    const isUnchanged = isSame && !(known.listing && this.outdated.has(known.listing));
    const entry: Entry = isUnchanged ? known : { stat, isVolatile: hasCoarseTimes(stat) };
    parent.listing.entries.set(name, entry);
    if (!isDirectory(stat)) {
      const mayBeWritten = !isUnchanged && stat.size > 0 && mayHaveChangedSince(stat, this.since);
      if (mayBeWritten) this.#written.push({ location, entry });
      return undefined;
    }

    const path = childOf(parent.path, name);
    entry.listing ??= newListing(location);
    parent.listing.below.push(entry.listing);
    if (isUnchanged) {
      this.unchanged.directories.push({ path, directory: location, names: [] });
      return undefined;
    }
    // Another directory of that name has other entries, whatever their stamps say.
    const isSameDirectory = known?.stat.ino === stat.ino;
    return { path, known: isSameDirectory ? known.listing : undefined, listing: entry.listing };
  }

  async finish(): Promise<void> {
    // Of the writes through a memory mapping, only the first moves the file's ctime.
    await askEach(
      this.#written.filter(({ entry }) => entry.stat.type === 'file'),
      ({ location }) => ['writers', location],
      ({ entry }, answer) => {
        if (answer !== false) entry.isVolatile = true;
      },
    );
    for (const { listing } of this.#listed.values()) {
      const entries = [...listing.entries.values()];
      const stats = entries.map(({ stat }) => stat);
      if (!entries.some(({ isVolatile }) => isVolatile)) listing.sum = addStamps(0, stats);
    }
  }
}

/**
 * The stamps as they are now, and the host paths at and below which nothing has changed since
 * `before`. Nothing may write meanwhile, nor for a tick of the kernel's clock after it. The command
 * has had no way to write to a file before `since`.
 */
export async function takeStamps(
  roots: readonly Root[],
  before: Stamps | undefined,
  since: number,
): Promise<{ stamps: Stamps; unchanged: Omit<Unchanged, 'renames'> | undefined }> {
  const lister = new Lister(await findOutdated(before ?? []), since);
  let visits = roots.map(({ directory, path }, index): Visit => ({
    path,
    known: before?.[index],
    listing: newListing(directory),
  }));
  const stamps = visits.map(({ listing }) => listing);
  while (visits.length > 0) visits = await lister.list(visits);
  await lister.finish();
  return { stamps, unchanged: lister.hasOverlap ? undefined : lister.unchanged };
}
