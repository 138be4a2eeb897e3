// Gets what must outlast a power cut onto the disk, and as early as the disk can begin.
import { closeSync, fsyncSync, openSync, statfsSync } from 'node:fs';
import { ahead, attempt, codeOf, failedCallOf } from '../errors.js';
import { canFlushFilesystem, isWindows } from '../platform/index.js';
import { raw } from '../text/bytes.js';
import { perform, startExecutor } from './batch.js';

// Flushing a filesystem also waits for everybody else's writes, so a few files are flushed one by
// one.
const FEW = 48;

/** Whether the error, or its cause, says that a flush failed: some data did not reach the disk. */
export function isFailedFlush(error: unknown): boolean {
  if (!(error instanceof Error)) return false;
  const { syscall } = failedCallOf(error);
  const isFlush = syscall === 'fsync' || syscall === 'syncfs';
  const isLoss = ['EIO', 'ENOSPC', 'EDQUOT'].includes(codeOf(error) ?? '');
  return (isFlush && isLoss) || isFailedFlush(error.cause);
}

/** Gives false if a path could not be opened. A failed write is final, and is thrown. */
async function tryToFlush(how: 'fsync' | 'syncfs', paths: readonly string[]): Promise<boolean> {
  try {
    await perform(paths.map((path) => [how, path]));
    return true;
  } catch (error) {
    if (isFailedFlush(error)) throw error;
    return false;
  }
}

/**
 * By directory, flushes that are under way or have failed. The kernel reports a failure only once.
 */
const begun = new Map<string, Promise<unknown>>();

function begin(directory: string): void {
  const flush = tryToFlush('syncfs', [directory]).then(() => begun.delete(directory));
  // Its failure is thrown by the next Flush of that directory.
  begun.set(directory, ahead(flush));
}

/**
 * Starts writing out a filesystem that is going to be flushed, so that the disk works while we do.
 */
export function flushAhead(directory: string, files: number): void {
  if (files > FEW && !begun.has(directory)) begin(directory);
}

const LOOK_EVERY_MS = 40;
/** So much, of either kind, is worth a flush. Small files keep a disk busy with few bytes. */
const WORTH_FLUSHING = { bytes: 24e6, inodes: 1500 };
/** Two for a commit's batches, one for its flush, and one for its search of the project. */
const HELPERS_OF_COMMIT = 4;

function freeSpace(directory: string): typeof WORTH_FLUSHING | undefined {
  const disk = attempt(() => statfsSync(raw(directory)));
  return disk && { bytes: disk.bfree * disk.bsize, inodes: disk.ffree };
}

/**
 * Writes a filesystem out as it fills up, until the function that it gives is called. Only a new
 * low of free space counts, so temporary files that come and go are not written again and again.
 */
export function flushAlong(directory: string): () => void {
  const lowest = freeSpace(directory);
  const look = (): void => {
    const free = freeSpace(directory);
    if (!free || !lowest || begun.has(directory)) return;
    const kinds = ['bytes', 'inodes'] as const;
    if (kinds.every((kind) => lowest[kind] - free[kind] < WORTH_FLUSHING[kind])) return;
    for (const kind of kinds) lowest[kind] = Math.min(lowest[kind], free[kind]);
    begin(directory);
    // A fork costs little now, and much once the scan has grown the heap.
    setImmediate(() => void startExecutor(HELPERS_OF_COMMIT));
  };
  const timer = setInterval(look, LOOK_EVERY_MS).unref();
  return () => clearInterval(timer);
}

/** Collects what has to survive a power cut. */
export class Flush {
  readonly #paths = new Set<string>();
  readonly #filesystems = new Set<string>();
  #isWhole = false;

  /** Adds files and directories. Past `FEW` it stops, if their whole filesystem can be flushed. */
  add(...lists: Iterable<string>[]): this {
    for (const list of lists) {
      for (const path of list) {
        this.#paths.add(path);
        if (this.#paths.size > FEW && canFlushFilesystem) return this;
      }
    }
    return this;
  }

  /** A readable directory on each filesystem that the paths are on. */
  addFilesystems(directories: Iterable<string>): this {
    for (const directory of directories) this.#filesystems.add(directory);
    return this;
  }

  /** For files that are too many to name: all on those filesystems, where that can be flushed. */
  addAll(): this {
    this.#isWhole = true;
    return this;
  }

  async run(): Promise<void> {
    // Even for a few files: fsync no longer knows of a failed write once the inode has left the
    // cache.
    for (const directory of this.#filesystems) {
      await begun.get(directory)?.finally(() => begun.delete(directory));
    }
    if (!canFlushFilesystem) {
      for (const path of this.#paths) await tryToFlush('fsync', [path]);
      return;
    }
    const areFew = !this.#isWhole && this.#paths.size <= FEW;
    if (areFew && (await tryToFlush('fsync', [...this.#paths]))) return;
    for (const directory of this.#filesystems) await tryToFlush('syncfs', [directory]);
  }
}

/** Makes the renames in one of our own directories last. Windows has no way to, and no need. */
export function flushDirectorySync(directory: string): void {
  if (isWindows) return;
  const fd = openSync(raw(directory), 'r');
  try {
    fsyncSync(fd);
  } catch (error) {
    // Some filesystems have nothing to flush for a directory.
    if (codeOf(error) !== 'EINVAL') throw error;
  } finally {
    closeSync(fd);
  }
}
