// Pairs what a walk finds on disk with the changes that expect it there.
import type { Stat } from '../base/fs/stat.js';
import { pack, type PackedStat, unpack } from '../base/fs/packed-stat.js';
import { type Codec, Spool } from '../base/fs/spool.js';
import { comparePaths } from '../base/paths.js';
import { joinSorted } from '../base/stream.js';
import { byOrigin, spoolPlaceOf, type StreamedSet } from '../tree/stream.js';
import { originOf, type WithBefore } from '../tree/model.js';

export interface Found {
  /** On the host, or where it was there. */
  path: string;
  stat: Stat;
  /** The index of the tree that it is in. */
  top: number;
}

type FoundLine = [path: string, stat: PackedStat, top: number];

const codec: Codec<Found, FoundLine> = {
  toLine: ({ path, stat, top }) => [path, pack(stat), top],
  fromLine: (line) => ({ path: line[0], stat: unpack(line[1]), top: line[2] }),
};

/** Takes the entries in any order. */
export class FoundEntries {
  readonly #entries: Spool<Found, FoundLine>;

  constructor(private readonly set: StreamedSet) {
    this.#entries = new Spool({
      directory: spoolPlaceOf(set),
      codec,
      compare: (a, b) => comparePaths(a.path, b.path),
    });
  }

  add(entry: Found): void {
    this.#entries.push(entry);
  }

  /** Each entry, parents first, with the change of the host's entry at its path if there is one. */
  *withChanges(): Generator<[Found, WithBefore | undefined]> {
    if (this.#entries.length === 0) return;
    const pairs = joinSorted(
      this.#entries.finish(),
      byOrigin(this.set.changes),
      ({ path }, change) => comparePaths(path, originOf(change)),
    );
    for (const [entry, change] of pairs) if (entry) yield [entry, change];
  }
}
