// Reads files as the host has them, and as they would be after a commit.
import { forEachYielding } from '../../base/progress.js';
import { type Change, type ChangeSet, oldFileOf, sourceOf } from '../../tree/model.js';
import { readWhole } from '../../tree/version.js';
import type { Changes } from '../../tree/stream.js';

/** Of one file, and of all that the readers of one review take together. */
const LARGEST_FILE = 16e6;
const LARGEST_TOTAL = 128e6;

/** What does not exist reads as empty. What is no regular file, or is too large, throws. */
export class Versions {
  #bytesRead = 0;

  constructor(
    readonly set: Pick<ChangeSet, 'directory' | 'isPast'>,
    readonly changes: Changes,
  ) {}

  #read(file: string): string {
    const bytes = readWhole({ file }, Math.min(LARGEST_FILE, LARGEST_TOTAL - this.#bytesRead));
    if (!bytes) throw new Error('it is too large');
    this.#bytesRead += bytes.length;
    return new TextDecoder().decode(bytes);
  }

  before(change: Change): string {
    return change.before ? this.#read(oldFileOf(change)) : '';
  }

  after(change: Change): string {
    return change.after ? this.#read(sourceOf(this.set, change)) : '';
  }

  /** Gives the versions of each of these paths. One without a change is read from the host. */
  async at(
    paths: readonly string[],
  ): Promise<(path: string) => Record<'before' | 'after', () => string>> {
    const sought = new Set(paths);
    const found = new Map<string, Change>();
    await forEachYielding(sought.size > 0 ? this.changes : [], (change) => {
      if (sought.has(change.path)) found.set(change.path, change);
    });
    return (path) => {
      const change = found.get(path);
      return {
        before: () => (change ? this.before(change) : this.#read(path)),
        after: () => (change ? this.after(change) : this.#read(path)),
      };
    };
  }
}
