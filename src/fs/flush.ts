import { statfsSync } from 'node:fs';
import { attempt, codeOf } from '../base/errors.js';
import { raw } from '../text/bytes.js';
import { perform, startExecutor } from './batch.js';

// Flushing a filesystem also waits for everybody else's writes, so a few files are flushed one by one.
const FEW = 48;

/** A failed write is final. Any other failure means that the path could not be opened. */
function rethrowLoss(error: unknown): false {
  if (['EIO', 'ENOSPC', 'EDQUOT'].includes(codeOf(error) ?? '')) throw error;
  return false;
}

/** By directory, flushes that are under way or have failed. The kernel reports a failure only once. */
const begun = new Map<string, Promise<unknown>>();

function begin(directory: string): void {
  const flush = perform([['syncfs', directory]])
    .catch(rethrowLoss)
    .then(() => begun.delete(directory));
  begun.set(directory, flush);
  flush.catch(() => {});
}

/** Starts writing out a filesystem that is going to be flushed, so that the disk works while we do. */
export function flushAhead(directory: string, files: number): void {
  if (files > FEW && !begun.has(directory)) begin(directory);
}

const LOOK_EVERY_MS = 40;
const WORTH_FLUSHING = 24e6;

/**
 * Writes a filesystem out as it fills up, until the function that it gives is called. Only a new low of free space
 * counts, so temporary files that come and go are not written again and again.
 */
export function flushAlong(directory: string): () => void {
  const freeBytes = (): number => {
    const disk = attempt(() => statfsSync(raw(directory)));
    return disk ? disk.bfree * disk.bsize : NaN;
  };
  let low = freeBytes();
  const timer = setInterval(() => {
    const free = freeBytes();
    if (begun.has(directory) || !(low - free >= WORTH_FLUSHING)) return;
    low = free;
    begin(directory);
    // The commit will want a second helper beside its flush. A fork costs nothing now, and much once the scan has grown the heap.
    setImmediate(() => void startExecutor());
  }, LOOK_EVERY_MS).unref();
  return () => clearInterval(timer);
}

/** Collects what has to survive a power cut. */
export class Flush {
  readonly #paths = new Set<string>();
  readonly #filesystems = new Set<string>();

  /** Files and directories. Only as many are looked at as it takes to know that they are not few. */
  add(...lists: Iterable<string>[]): this {
    for (const list of lists) {
      for (const path of list) if (this.#paths.add(path).size > FEW) return this;
    }
    return this;
  }

  /** A readable directory on each filesystem that the paths are on. */
  addFilesystems(directories: Iterable<string>): this {
    for (const directory of directories) this.#filesystems.add(directory);
    return this;
  }

  async run(): Promise<void> {
    // Even for a few files: fsync no longer knows of a failed write once the inode has left the cache.
    for (const directory of this.#filesystems)
      await begun.get(directory)?.finally(() => begun.delete(directory));
    const isFew = this.#paths.size <= FEW;
    if (
      isFew &&
      (await perform([...this.#paths].map((path) => ['fsync', path])).then(() => true, rethrowLoss))
    )
      return;
    for (const directory of this.#filesystems)
      await perform([['syncfs', directory]]).catch(rethrowLoss);
  }
}
