// Finds what a running command has not touched since the last checkpoint, so that the next one need
// not read it. It remembers the stamp of each entry: its inode number and ctime. The helper adds up
// the stamps in each directory, and only a directory with another sum is listed.
import { addStamps } from '../backends/clone/manifest/bundle.js';
import type { Root, Unchanged } from '../backends/live-view.js';
import { chunks } from '../base/chunks.js';
import { childOf } from '../base/paths.js';
import { askEach, walk } from '../fs/batch.js';
import { hasCoarseTimes, mayHaveChangedSince } from '../fs/clock.js';
import { isDirectory, sameStamp, type Stat } from '../fs/stat.js';
import { findHelper } from '../helper/locate.js';
import { sumStamps } from '../helper/stamps.js';

const SUMMING_PROCESSES = 2;

interface Entry {
  stat: Stat;
  /** It may change with no new stamp. */
  isVolatile?: boolean;
  listing?: Listing | undefined;
}

interface Listing {
  location: string;
  entries: Map<string, Entry>;
  /** Those of its entries, for a quick way through the tree. */
  below: Listing[];
  /** Undefined if an entry is volatile. */
  sum: number | undefined;
}

/** What was there at one moment: a listing for each root. It is never changed. */
export type Stamps = readonly Listing[];

/** A directory that is to be listed. */
interface Visit {
  path: string;
  known: Listing | undefined;
  listing: Listing;
}

const newListing = (location: string): Listing => ({
  location,
  entries: new Map(),
  below: [],
  sum: undefined,
});

/** The listings that are out of date, and all those above them. */
async function findOutdated(stamps: Stamps): Promise<Set<Listing>> {
  const all = [...stamps];
  for (const listing of all) for (const below of listing.below) all.push(below);
  const helper = findHelper();
  if (!helper || all.length === 0) return new Set(all);

  const outdated = new Set<Listing>();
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

class Survey {
  readonly unchanged = { paths: new Set<string>(), directories: [] as string[] };
  readonly #listed: Listing[] = [];
  readonly #written: { location: string; entry: Entry }[] = [];

  constructor(
    private readonly outdated: ReadonlySet<Listing>,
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
    for (const { listing } of visits) this.#listed.push(listing);
    return next;
  }

  #take(parent: Visit, name: string, location: string, stat: Stat): Visit | undefined {
    const known = parent.known?.entries.get(name);
    const path = childOf(parent.path, name);
    const isSame = known && sameStamp(known.stat, stat) && !known.isVolatile;
    const isUnchanged = isSame && !(known.listing && this.outdated.has(known.listing));
    const entry: Entry = isUnchanged ? known : { stat, isVolatile: hasCoarseTimes(stat) };
    parent.listing.entries.set(name, entry);
    if (isUnchanged && entry.listing) this.unchanged.directories.push(path);
    if (isUnchanged) this.unchanged.paths.add(path);
    else if (isDirectory(stat)) entry.listing = newListing(location);
    else if (stat.size > 0 && mayHaveChangedSince(stat, this.since))
      this.#written.push({ location, entry });

    if (entry.listing) parent.listing.below.push(entry.listing);
    if (isUnchanged || !entry.listing) return undefined;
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
    for (const listing of this.#listed) {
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
): Promise<{ stamps: Stamps; unchanged: Omit<Unchanged, 'renames'> }> {
  const survey = new Survey(await findOutdated(before ?? []), since);
  let visits = roots.map(({ directory, path }, index): Visit => ({
    path,
    known: before?.[index],
    listing: newListing(directory),
  }));
  const stamps = visits.map(({ listing }) => listing);
  while (visits.length > 0) visits = await survey.list(visits);
  await survey.finish();
  return { stamps, unchanged: survey.unchanged };
}
