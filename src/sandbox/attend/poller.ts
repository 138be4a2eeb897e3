// Notices a running command's changes by polling the directories where its writes land. It only
// reads, and only for as long as its caller lets it, so unlike a file watcher it costs no more
// when the command is busy.
import { type Dirent, readdirSync, type Stats } from 'node:fs';
import type { WatchedDirectory } from '../../backends/backend.js';
import { attempt } from '../../base/errors.js';
import { childOf } from '../../base/paths.js';
import { decode, isDamaged, raw } from '../../base/text/bytes.js';
import { type EntryAtStart, isUnchanged, lstat } from './baseline.js';

export interface ObservedChange {
  /** The host path. */
  path: string;
  kind: 'added' | 'modified' | 'deleted';
  isDirectory: boolean;
}

export interface PollerOptions {
  watched: readonly WatchedDirectory[];
  /** A moment just before the command started, in milliseconds. */
  since: number;
  baseline: EntryAtStart;
  report(change: ObservedChange): void;
}

/** What is known of one name. An `unchanged` file is looked at again in each round. */
type EntryState = 'unchanged' | 'reported' | 'deleted' | TrackedDirectory;

interface TrackedDirectory {
  /** The watched directory that it is, or lies in. */
  top: WatchedDirectory;
  /** Where it can be read. */
  location: string;
  /** The host path that it stands for. */
  path: string;
  /** Whether the command made it. All in it is then new, which saves a look at each entry. */
  isNew: boolean;
  /** Its ctime at the last listing, if no change can have come between the two. */
  listedCtime?: number | undefined;
  entries: Map<string, EntryState>;
}

type Listing = Map<string, Dirent<string | Buffer>>;

/** Timestamps come from a clock that lags by up to one tick of the kernel. */
const CLOCK_LAG_MS = 20;

function readListing(directory: string): Listing {
  const entries = readdirSync(raw(directory), { withFileTypes: true });
  if (!entries.some(({ name }) => isDamaged(name)))
    return new Map(entries.map((entry) => [entry.name, entry]));
  // Names as bytes are slower, so they are only read where one is not UTF-8.
  const exact = readdirSync(raw(directory), { withFileTypes: true, encoding: 'buffer' });
  return new Map(exact.map((entry) => [decode(entry.name), entry]));
}

/** Undefined for any failure: the command may remove or close a directory at any moment. */
const list = (directory: string): Listing | undefined => attempt(() => readListing(directory));

const isTracked = (state: EntryState | undefined): state is TrackedDirectory =>
  typeof state === 'object';

function needsListing(directory: TrackedDirectory, stats: Stats): boolean {
  const { top, location, isNew, listedCtime } = directory;
  if (!stats.isDirectory() || stats.ctimeMs === listedCtime) return false;
  return isNew || location === top.directory || !top.mustNotList?.(stats);
}

export class Poller {
  readonly #tops: TrackedDirectory[];
  /** An entry with an older ctime has not been touched by the command. */
  readonly #since: number;

  constructor(private readonly options: PollerOptions) {
    this.#since = options.since - CLOCK_LAG_MS;
    this.#tops = options.watched.map((top) => ({
      top,
      location: top.directory,
      path: top.path,
      isNew: false,
      entries: new Map(),
    }));
  }

  /** Looks at everything once. The caller can pause it wherever it yields. */
  *round(): Generator<void> {
    const stack = [...this.#tops];
    let directory = stack.pop();
    while (directory) {
      yield* this.#refreshEntries(directory);
      for (const [name, state] of directory.entries) {
        if (isTracked(state)) stack.push(state);
        if (state !== 'unchanged') continue;
        this.#checkFile(directory, name);
        yield;
      }
      yield;
      directory = stack.pop();
    }
  }

  /** Lists the directory again if names may have come or gone. */
  *#refreshEntries(directory: TrackedDirectory): Generator<void> {
    const stats = lstat(directory.location);
    if (!stats || !needsListing(directory, stats)) return;
    const isSettled = Date.now() - stats.ctimeMs > CLOCK_LAG_MS;
    directory.listedCtime = isSettled ? stats.ctimeMs : undefined;
    const listing = list(directory.location);
    if (!listing) return;

    for (const name of this.#expectedNames(directory, stats)) {
      if (!listing.has(name)) this.#noteDeleted(directory, name);
    }
    for (const [name, entry] of listing) {
      if (directory.top.marksDeletion?.(entry)) this.#noteDeleted(directory, name);
      else if (entry.isDirectory()) this.#noteDirectory(directory, name);
      else this.#noteFile(directory, name);
      yield;
    }
  }

  /** The names whose absence means a deletion: those seen before and, in a copy, the host's. */
  #expectedNames({ top, path, isNew, entries }: TrackedDirectory, stats: Stats): string[] {
    const mayLackHostNames = top.isCopy && !isNew && stats.ctimeMs >= this.#since;
    const hostListing = mayLackHostNames ? list(path) : undefined;
    return [...entries.keys(), ...(hostListing?.keys() ?? [])];
  }

  #noteDeleted(parent: TrackedDirectory, name: string): void {
    const state = parent.entries.get(name);
    if (state === 'deleted') return;
    parent.entries.set(name, 'deleted');
    const path = childOf(parent.path, name);
    const atStart = parent.isNew ? undefined : this.options.baseline(path);
    if (!atStart && !state) return;
    const isDirectory = atStart?.isDirectory ?? isTracked(state);
    this.options.report({ path, kind: 'deleted', isDirectory });
  }

  #noteDirectory(parent: TrackedDirectory, name: string): void {
    if (isTracked(parent.entries.get(name))) return;
    const path = childOf(parent.path, name);
    const isNew = parent.isNew || !this.options.baseline(path)?.isDirectory;
    const location = childOf(parent.location, name);
    parent.entries.set(name, { top: parent.top, location, path, isNew, entries: new Map() });
    if (isNew) this.options.report({ path, kind: 'added', isDirectory: true });
  }

  #noteFile(parent: TrackedDirectory, name: string): void {
    if (parent.entries.get(name) === 'reported') return;
    if (parent.isNew) this.#reportFile(parent, name, 'added');
    else parent.entries.set(name, 'unchanged');
  }

  /** Reports the file if it is no longer as the command found it. */
  #checkFile(parent: TrackedDirectory, name: string): void {
    const stats = lstat(childOf(parent.location, name));
    // A deletion shows in the next listing.
    if (!stats || stats.ctimeMs < this.#since || parent.top.marksDeletion?.(stats)) return;
    const atStart = this.options.baseline(childOf(parent.path, name));
    if (!atStart) this.#reportFile(parent, name, 'added');
    else if (!isUnchanged(stats, atStart)) this.#reportFile(parent, name, 'modified');
  }

  #reportFile(parent: TrackedDirectory, name: string, kind: 'added' | 'modified'): void {
    parent.entries.set(name, 'reported');
    this.options.report({ path: childOf(parent.path, name), kind, isDirectory: false });
  }
}
