// Tells which host file a file in a layer is the copy of, where overlayfs does not. Without its
// index, which only root gets, it splits a name off a file with several, and leaves no mark of that.
// So whatif goes by what it has put into the layers itself, and by what init reports.
import { lstatSync, type BigIntStats } from 'node:fs';
import { attempt } from '../../base/errors.js';
import { ctimeMs, type Stat } from '../../base/fs/stat.js';
import type { NameEvent, VacateEvent } from '../../base/helper/protocol.js';
import { nearestKey } from '../../base/paths.js';
import { raw } from '../../base/text/bytes.js';

/** A file in a layer that stands for a host file with several names. */
export interface KnownCopy {
  ino: string;
  /** A moment of its life, in milliseconds. A file that is born later only has its number. */
  at: number;
  /** A name of the host's file. */
  host: string;
}

/** What the scan is told. It is part of the manifest. */
export interface OriginalsRecord {
  copies: KnownCopy[];
  /** At and below these paths, the host's files have been removed or replaced. */
  vacated: string[];
  /** Whether that is all of them. */
  isComplete: boolean;
  /** The host files with a copy that was changed, and then removed. */
  lost: string[];
}

function linkedHostFile(path: string): BigIntStats | undefined {
  const stats = attempt(() => lstatSync(raw(path), { bigint: true, throwIfNoEntry: false }));
  return stats && stats.nlink > 1 && !stats.isDirectory() ? stats : undefined;
}

export class Originals {
  readonly #copies = new Map<string, KnownCopy>();
  readonly #vacated = new Set<string>();
  readonly #lost = new Set<string>();
  /** Whether init reports each removal of a file. */
  seesRemovals = false;

  /** For a copy that whatif has put into a layer. */
  add(copy: Stat, host: string): void {
    const ino = String(copy.ino);
    this.#copies.set(ino, { ino, at: ctimeMs(copy), host });
  }

  vacate(path: string): void {
    this.#vacated.add(path);
  }

  /** The host file that the command sees at an event's path. */
  #hostFileOf({ path, inode, born }: NameEvent): [path: string, stats: BigIntStats] | undefined {
    const copy = this.#copies.get(inode);
    const isKnown = copy !== undefined && born <= copy.at;
    if (!isKnown && nearestKey(path, this.#vacated) !== undefined) return undefined;
    const host = isKnown ? copy.host : path;
    const stats = linkedHostFile(host);
    return stats && [host, stats];
  }

  /** Init reports a rename as `link`, `remove` and `vacate`, in this order. */
  receive(event: NameEvent | VacateEvent): void {
    if (event.use === 'vacate') {
      if (event.isDirectory || linkedHostFile(event.path)) this.vacate(event.path);
      return;
    }
    const { use, inode, born } = event;
    const [host, stats] = this.#hostFileOf(event) ?? [];
    if (host === undefined || !stats) return;
    if (use === 'link') return void this.#copies.set(inode, { ino: inode, at: born, host });

    const isChanged =
      event.size !== Number(stats.size) ||
      event.mode !== Number(stats.mode) ||
      event.mtime !== Number(stats.mtimeMs);
    if (event.links === 1) this.#copies.delete(inode);
    if (event.links === 1 && isChanged) this.#lost.add(host);
  }

  get record(): OriginalsRecord {
    return {
      copies: [...this.#copies.values()],
      vacated: [...this.#vacated],
      isComplete: this.seesRemovals,
      lost: [...this.#lost],
    };
  }
}
