// What the host had around the project when a run began.
//
// An overlay shows the live host and keeps no old versions. A recent ctime shows that something has
// touched an entry, but not what the entry was before, and a deleted one leaves no trace. The
// baseline records both. Its first part is taken before the command starts. The rest is taken while
// it runs, from entries whose ctime proves that they are still as they were.
import { lstatSync } from 'node:fs';
import { sep } from 'node:path';
import { attempt, WhatifError } from '../base/errors.js';
import { ancestorsOf, parentOf } from '../base/paths.js';
import { walk, type WalkedEntry } from '../base/fs/batch.js';
import { mayHaveChangedSince } from '../base/fs/clock.js';
import { statWherePossible } from '../base/fs/stat-possible.js';
import { isDirectory, type Stat } from '../base/fs/stat.js';
import { readMounts } from '../base/platform/mounts.js';
import { raw } from '../base/text/bytes.js';

const BASELINE_LIMIT = 100_000;
/** Before the launch, every millisecond is felt. */
const BEFORE_LAUNCH = { entries: 200, directoryBytes: 8192, directoriesABatch: 4 };
const DIRECTORIES_A_BATCH = 8;

/** A stat of any other filesystem's mount point may wait for a server, or mount something. */
const LOCAL_FILESYSTEM = /^(ext[234]|xfs|btrfs|zfs|f2fs|bcachefs|tmpfs|overlay|vfat|exfat)$/;

function isSmallDirectory(path: string): boolean {
  return (attempt(() => lstatSync(raw(path)).size) ?? 0) <= BEFORE_LAUNCH.directoryBytes;
}

export class Baseline {
  readonly #entries = new Map<string, Stat>();
  /** Directories whose every name is known: it is in `#entries`, or in `#changedEarly`. */
  readonly #listed = new Set<string>();
  /** Entries that something changed between the launch and our look at them. */
  readonly #changedEarly = new Set<string>();
  /** The inode that each known directory had. */
  readonly #directories = new Map<string, Stat['ino']>();
  readonly #queue: string[] = [];
  /** Directories that have been queued, or must never be. */
  readonly #notToQueue: Set<string>;
  #isLaunched = false;
  #isStopped = false;

  /** `unseen` are directories that the command cannot reach. */
  constructor(
    private readonly since: number,
    unseen: readonly string[],
  ) {
    const remote = [...readMounts().values()].filter(({ type }) => !LOCAL_FILESYSTEM.test(type));
    this.#notToQueue = new Set([...unseen, ...remote.map(({ path }) => parentOf(path))]);
  }

  /** What was at a host path. Undefined if that is not known. */
  at(path: string): Stat | 'absent' | undefined {
    const stat = this.#entries.get(path);
    if (stat || this.#changedEarly.has(path)) return stat;
    for (const above of ancestorsOf(path)) {
      if (this.#changedEarly.has(above)) return undefined;
      const known = this.#entries.get(above);
      if (known) return this.#listed.has(above) || !isDirectory(known) ? 'absent' : undefined;
    }
    return undefined;
  }

  /** The inode of the directory that was at a host path, if that is known. */
  directoryAt(path: string): Stat['ino'] | undefined {
    return this.#directories.get(path);
  }

  some(test: (stat: Stat) => boolean): boolean {
    return [...this.#entries.values()].some(test);
  }

  /** Looks at the way to each of these directories, and at the first of what is in them. */
  async beforeLaunch(tops: readonly string[]): Promise<void> {
    const ways = new Set(tops.flatMap((top) => [top, ...ancestorsOf(top)]));
    await statWherePossible(
      [...ways],
      (path) => path,
      (path, stat) => this.#add(path, stat, true),
    );
    for (const top of tops) this.#enqueue(top);

    const postponed: string[] = [];
    while (this.#queue.length > 0 && this.#entries.size < BEFORE_LAUNCH.entries) {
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
    while (this.#queue.length > 0 && this.#entries.size < BASELINE_LIMIT && !this.#isStopped) {
      await this.#list(this.#queue.splice(0, DIRECTORIES_A_BATCH));
    }
  }

  stop(): void {
    this.#isStopped = true;
  }

  #enqueue(directory: string): void {
    if (this.#notToQueue.has(directory) || !this.#directories.has(directory)) return;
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
    // Only a stat from after the listing can prove that nothing was added or removed during it.
    await statWherePossible(
      directories,
      (path) => path,
      (directory, now) => {
        if (this.#isStopped || this.#directories.get(directory) !== now.ino) return;
        if (this.#isAsAtLaunch(now)) this.#listed.add(directory);
        for (const { path, stat } of found.get(directory) ?? []) {
          this.#add(path, stat, this.#listed.has(directory));
          this.#enqueue(path);
        }
      },
    );
  }

  #add(path: string, stat: Stat, isParentUnchanged: boolean): void {
    if (this.#entries.has(path)) return;
    const isAsAtLaunch = this.#isAsAtLaunch(stat);
    if (isAsAtLaunch) this.#entries.set(path, stat);
    else this.#changedEarly.add(path);
    // With its parent unchanged it is at least the same directory, whatever has happened in it.
    if (isDirectory(stat) && (isAsAtLaunch || isParentUnchanged))
      this.#directories.set(path, stat.ino);
  }
}
