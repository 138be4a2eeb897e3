// Reads files as the host has them, and as they would be after a commit.
import { closeSync, constants, fstatSync, openSync, readFileSync } from 'node:fs';
import { codeOf } from '../../base/errors.js';
import { raw } from '../../base/text/bytes.js';
import { type Change, type ChangeSet, originOf, sourceOf } from '../../tree/model.js';

/** Of one file, and of all that the readers of one review take together. */
const LARGEST_FILE = 16e6;
const LARGEST_TOTAL = 128e6;

/** What does not exist reads as empty. What is no regular file, or is too large, throws. */
export class Versions {
  #bytesRead = 0;

  constructor(
    readonly set: Pick<ChangeSet, 'directory'>,
    readonly changes: readonly Change[],
  ) {}

  /** Never follows a symlink, and never waits for a FIFO. */
  #read(path: string): string {
    const fd = openSync(
      raw(path),
      constants.O_RDONLY | constants.O_NOFOLLOW | constants.O_NONBLOCK,
    );
    try {
      const stats = fstatSync(fd);
      if (!stats.isFile()) throw new Error('it is not a file');
      if (stats.size > LARGEST_FILE || this.#bytesRead + stats.size > LARGEST_TOTAL)
        throw new Error('it is too large');
      this.#bytesRead += stats.size;
      return readFileSync(fd, 'utf8').replace(/^\ufeff/, '');
    } finally {
      closeSync(fd);
    }
  }

  onHost(path: string): string {
    try {
      return this.#read(path);
    } catch (error) {
      if (codeOf(error) === 'ENOENT' || codeOf(error) === 'ENOTDIR') return '';
      throw error;
    }
  }

  before(change: Change): string {
    return change.before ? this.#read(originOf(change)) : '';
  }

  after(change: Change): string {
    return change.after ? this.#read(sourceOf(this.set, change)) : '';
  }
}
