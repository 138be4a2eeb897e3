// Tells which host file a file in a layer is the copy of, where overlayfs does not. Without its
// index, which only root gets, it splits a name off a file with several, and leaves no mark of that.
// So whatif goes by what it has put into the layers itself, and by what init reports.
import { lstatSync, type BigIntStats } from 'node:fs';
import { attempt } from '../../base/errors.js';
import { ctimeMs, type Stat } from '../../base/fs/stat.js';
import type { NameEvent, PlaceEvent } from '../../base/helper/protocol.js';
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

/** Nothing; renames and links; or those and each removal of a file. */
export type Sight = 'nothing' | 'moves' | 'all';

/** What the scan is told. It is part of the manifest. */
export interface OriginalsRecord {
  copies: KnownCopy[];
  /** At and below these paths, the host's files have been removed or replaced. */
  vacated: string[];
  /** What init has reported. */
  sees: Sight;
  /** The host files with a copy that was changed, and then removed. */
  lost: string[];
  /** The names that a rename has taken away, and that would have stayed. */
  misnamed: string[];
}

function linkedHostFile(path: string): BigIntStats | undefined {
  const stats = attempt(() => lstatSync(raw(path), { bigint: true, throwIfNoEntry: false }));
  return stats && stats.nlink > 1 && !stats.isDirectory() ? stats : undefined;
}

export class Originals {
  readonly #copies = new Map<string, KnownCopy>();
  readonly #vacated = new Set<string>();
  readonly #lost = new Set<string>();
  readonly #misnamed = new Set<string>();
  #lastLinked: { path: string; file: bigint | undefined } | undefined;
  sees: Sight = 'nothing';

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

  /** Init reports a rename as `link`, `replace` and `vacate`, in this order. */
  receive(event: NameEvent | PlaceEvent): void {
    const { use, path } = event;
    if (use === 'vacate') {
      if (event.isDirectory || linkedHostFile(path)) this.vacate(path);
    } else if (use === 'miss') {
      this.#misnamed.delete(path);
    } else if ('inode' in event) {
      this.#follow(event);
    }
  }

  #follow(event: NameEvent): void {
    const { use, path, inode, born, links } = event;
    const [host, stats] = this.#hostFileOf(event) ?? [];
    if (use === 'link') this.#lastLinked = { path, file: stats?.ino };
    if (host === undefined || !stats) return;
    if (use === 'link') return void this.#copies.set(inode, { ino: inode, at: born, host });

    // Nothing happens in a rename between two names of one file. That only shows if the old name
    // is not removed afterwards.
    if (use === 'replace' && this.sees === 'all' && this.#lastLinked?.file === stats.ino)
      this.#misnamed.add(this.#lastLinked.path);
    const isChanged =
      event.size !== Number(stats.size) ||
      event.mode !== Number(stats.mode) ||
      event.mtime !== Number(stats.mtimeMs);
    if (links === 1) this.#copies.delete(inode);
    if (links === 1 && isChanged) this.#lost.add(host);
  }

  get record(): OriginalsRecord {
    return {
      copies: [...this.#copies.values()],
      vacated: [...this.#vacated],
      sees: this.sees,
      lost: [...this.#lost],
      misnamed: [...this.#misnamed],
    };
  }
}
