import { codeOf } from './errors.js';
import { perform } from './files.js';

// Flushing a filesystem also waits for everybody else's writes, so a few files are flushed one by one.
const FEW = 48;

/** A failed write is final. Any other failure means that the path could not be opened. */
function rethrowLoss(error: unknown): false {
  if (['EIO', 'ENOSPC', 'EDQUOT'].includes(codeOf(error) ?? '')) throw error;
  return false;
}

/** By directory. A later flush must not hide their failure, which the kernel reports only once. */
const begun = new Map<string, Promise<unknown>>();

/** Starts writing out a filesystem that is going to be flushed, so that the disk works while we do. */
export function flushAhead(directory: string, files: number): void {
  if (files <= FEW || begun.has(directory)) return;
  const flush = perform([['syncfs', directory]]).catch(rethrowLoss);
  begun.set(directory, flush);
  flush.catch(() => {});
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
    for (const directory of this.#filesystems) await begun.get(directory)?.finally(() => begun.delete(directory));
    const isFew = this.#paths.size <= FEW;
    if (isFew && (await perform([...this.#paths].map((path) => ['fsync', path])).then(() => true, rethrowLoss))) return;
    for (const directory of this.#filesystems) await perform([['syncfs', directory]]).catch(rethrowLoss);
  }
}
