// Finds the size of a host entry with all that is in it, and stops counting at a limit.
import { lstatSync, type Stats } from 'node:fs';
import { attempt } from '../../../base/errors.js';
import { entriesOf } from '../../../base/fs/names.js';
import { raw } from '../../../base/text/bytes.js';
import { countChildren, type Listed } from '../../../tree/listing.js';
import { isHostLink } from '../host-links.js';
import { spaceTakenBy, type TreeSize } from './limits.js';

export const statsOf = (path: string): Stats | undefined => attempt(() => lstatSync(raw(path)));

export const fits = (size: TreeSize, limit: TreeSize): boolean =>
  size.entries <= limit.entries && size.bytes <= limit.bytes;

/** The size that a listing gives a directory. Undefined if something in it was left out. */
export function listedSize(top: Listed): TreeSize | undefined {
  const size = { entries: 1, bytes: 0 };
  const directories = [top];
  for (const directory of directories) {
    size.entries += countChildren(directory);
    size.bytes += directory.bundle?.bytes ?? 0;
    for (const child of directory.children?.values() ?? []) {
      if (isHostLink(child.stat)) return undefined;
      if (child.children) directories.push(child);
      else if (child.stat.type === 'file') size.bytes += spaceTakenBy(child.stat);
    }
  }
  return size;
}

export class Tally {
  /** So far. */
  readonly size: TreeSize = { entries: 1, bytes: 0 };
  /** The paths that are counted, and not yet looked at. */
  readonly #pending: string[] = [];

  /** `device` is that of the directory that the entry is in. */
  constructor(
    path: string,
    private readonly device: number,
    private readonly isNeverCopied: (path: string) => boolean,
    known?: TreeSize,
  ) {
    if (known) this.size = known;
    else this.#pending.push(path);
  }

  /** Counts on, until all is counted or the limit is passed. */
  isWithin(limit: TreeSize): boolean {
    const { size } = this;
    while (fits(size, limit)) {
      const path = this.#pending.pop();
      if (path === undefined) return true;
      if (this.isNeverCopied(path)) {
        size.bytes = Infinity;
        break;
      }
      const stats = statsOf(path);
      // Windows gives no blocks for a small file.
      if (stats?.isFile()) size.bytes += stats.blocks * 512 || Math.min(stats.size, 4096);
      if (!stats?.isDirectory()) continue;
      // Another filesystem may be slow, or gone.
      if (stats.dev !== this.device) size.bytes = Infinity;
      for (const entry of stats.dev === this.device ? entriesOf(path) : []) {
        size.entries++;
        this.#pending.push(entry.path);
      }
    }
    return false;
  }
}
