// What the host had around the project when a run began.
//
// An overlay shows the live host and keeps no old versions. A recent ctime shows that something has
// touched an entry, but not what the entry was before, and a deleted one leaves no trace. The
// baseline records both. Its first part is taken before the command starts. The rest is taken while
// it runs, from entries whose ctime proves that they are still as they were.
import { lstatSync } from 'node:fs';
import { sep } from 'node:path';
import { attempt, WhatifError } from '../base/errors.js';
import { ancestorsOf, comparePaths, isRoot, parentOf } from '../base/paths.js';
import { walk, type WalkedEntry } from '../base/fs/batch.js';
import { mayHaveChangedSince } from '../base/fs/clock.js';
import { statWherePossible } from '../base/fs/stat-possible.js';
import { isDirectory, type Stat } from '../base/fs/stat.js';
import type { MountTable } from '../base/platform/mounts.js';
import { raw } from '../base/text/bytes.js';
import { type Listed, Listing } from '../tree/listing.js';

const BASELINE_LIMIT = 100_000;
/** Before the launch, every millisecond is felt. */
const BEFORE_LAUNCH = { entries: 200, directoryBytes: 8192, directoriesABatch: 4 };
const DIRECTORIES_A_BATCH = 8;

/** A stat of any other filesystem's mount point may wait for a server, or mount something. */
const LOCAL_FILESYSTEM = /^(ext[234]|xfs|btrfs|zfs|f2fs|bcachefs|tmpfs|overlay|vfat|exfat)$/;

export function isSmallDirectory(path: string): boolean {
  return (attempt(() => lstatSync(raw(path)).size) ?? 0) <= BEFORE_LAUNCH.directoryBytes;
}

export class Baseline {
  /**
   * An entry is racy if something changed it between the launch and our look at it. A directory has
   * children only if it is certainly the one that was there.
   */
  #listing = new Listing(sep);
  #size = 0;
  /** The directories whose every name is known. */
  readonly #complete = new Set<Listed>();
  readonly #queue: string[] = [];
  /** Directories that have been queued, or must never be. */
  readonly #notToQueue: Set<string>;
  #isLaunched = false;
  #isStopped = false;

  /** `unseen` are directories that the command cannot reach. `onListed` hears of each batch. */
  constructor(
    private readonly since: number,
    unseen: readonly string[],
    mounts: MountTable,
    private readonly onListed?: (entries: WalkedEntry[], isLaunched: boolean) => Promise<void>,
  ) {
    const remote = [...mounts.values()].filter(({ type }) => !LOCAL_FILESYSTEM.test(type));
    this.#notToQueue = new Set([...unseen, ...remote.map(({ path }) => parentOf(path))]);
  }

  /** What was at a host path. Undefined if that is not known. */
  at(path: string): Stat | 'absent' | undefined {
    let nearest = path;
    let entry = this.#listing.at(path);
    while (!entry && !isRoot(nearest)) {
      nearest = parentOf(nearest);
      entry = this.#listing.at(nearest);
    }
    if (!entry || entry.isRacy) return undefined;
    if (nearest === path) return entry.stat;
    return this.#complete.has(entry) || !isDirectory(entry.stat) ? 'absent' : undefined;
  }

  /** The inode of the directory that was at a host path, if that is known. */
  directoryAt(path: string): Stat['ino'] | undefined {
    const entry = this.#listing.at(path);
    return entry?.children && entry.stat.ino;
  }

  some(test: (stat: Stat) => boolean): boolean {
    return this.#listing.filter(({ stat }) => test(stat)).length > 0;
  }

  /** Looks at the way to each of these directories, and at the first of what is in them. */
  async beforeLaunch(tops: readonly string[]): Promise<void> {
    const ways = [...new Set(tops.flatMap((top) => [top, ...ancestorsOf(top)]))].sort(comparePaths);
    this.#listing = new Listing(ways[0] ?? sep);
    await statWherePossible(
      ways,
      (path) => path,
      (path, stat) => this.#listing.set(path, this.#entryFor(stat, true)),
    );
    for (const top of tops) if (this.directoryAt(top) !== undefined) this.#enqueue(top);

    const postponed: string[] = [];
    while (this.#queue.length > 0 && this.#size < BEFORE_LAUNCH.entries) {
      const batch = this.#queue.splice(0, BEFORE_LAUNCH.directoriesABatch);
      const small = batch.filter(isSmallDirectory);
      postponed.push(...batch.filter((directory) => !small.includes(directory)));
      await this.#list(small);
    }
    this.#queue.unshift(...postponed);
  }

  /** Goes on until all is known, the limit is reached, or `stop` is called. */
  async afterLaunch(): Promise<void> {
    this.#isLaunched = true;
    while (this.#queue.length > 0 && this.#size < BASELINE_LIMIT && !this.#isStopped) {
      await this.#list(this.#queue.splice(0, DIRECTORIES_A_BATCH));
    }
  }

  stop(): void {
    this.#isStopped = true;
  }

  #enqueue(directory: string): void {
    if (this.#notToQueue.has(directory)) return;
    this.#notToQueue.add(directory);
    // Their names are the hashes of their contents, so git's objects never conflict.
    if (!directory.endsWith(`${sep}.git${sep}objects`)) this.#queue.push(directory);
  }

  #isAsAtLaunch(stat: Stat): boolean {
    return !this.#isLaunched || !mayHaveChangedSince(stat, this.since);
  }

  async #list(directories: readonly string[]): Promise<void> {
    const found = new Map(directories.map((directory): [string, WalkedEntry[]] => [directory, []]));
    try {
      await walk(directories, { depth: 1 }, (entry) => {
        if (entry.depth > 0) found.get(parentOf(entry.path))?.push(entry);
      });
    } catch (error) {
      // A directory that we may not list stays unknown, and the stricter rule holds for it.
      if (error instanceof WhatifError) throw error;
      if (directories.length > 1)
        for (const directory of directories) await this.#list([directory]);
      return;
    }
    await this.onListed?.([...found.values()].flat(), this.#isLaunched);
    // Only a stat from after the listing can prove that nothing was added or removed during it.
    await statWherePossible(
      directories,
      (path) => path,
      (directory, now) => {
        const entry = this.#listing.at(directory);
        if (this.#isStopped || !entry?.children || entry.stat.ino !== now.ino) return;
        if (this.#isAsAtLaunch(now)) this.#complete.add(entry);
        for (const { path, name, stat } of found.get(directory) ?? []) {
          const child = entry.children.get(name) ?? this.#entryFor(stat, this.#complete.has(entry));
          entry.children.set(name, child);
          if (child.children) this.#enqueue(path);
        }
      },
    );
  }

  #entryFor(stat: Stat, isParentUnchanged: boolean): Listed {
    const isRacy = !this.#isAsAtLaunch(stat);
    this.#size++;
    // With its parent unchanged it is at least the same directory, whatever has happened in it.
    const isSameDirectory = isDirectory(stat) && (!isRacy || isParentUnchanged);
    return { stat, isRacy, children: isSameDirectory ? new Map() : undefined };
  }
}
