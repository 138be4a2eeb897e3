// The changed files of a clone that has very many. They wait on disk, and are in no listing.
import { pack, type PackedStat, unpack } from '../../../base/fs/packed-stat.js';
import { type Codec, Spool, SPOOL_LIMITS } from '../../../base/fs/spool.js';
import { nameOf, parentOf } from '../../../base/paths.js';
import type { Stream } from '../../../base/stream.js';
import type { Listed } from '../../../tree/listing.js';
import { type Found, isUnmoved } from '../../../tree/relist.js';
import { companionAt } from '../../../tree/sqlite.js';
import { isHostLink } from '../host-links.js';
import type { CloneManifest } from '../manifest.js';
import { isUnreadable } from '../reader.js';

export interface SpilledFile {
  /** The `id` of the directory that it is in. */
  directory: number;
  name: string;
  found: Listed;
}

type Line = [directory: number, name: string, stat: PackedStat, born: number];

const codec: Codec<SpilledFile, Line> = {
  toLine: ({ directory, name, found }) => [
    directory,
    name,
    pack(found.stat),
    found.hints?.born ?? 0,
  ],
  fromLine: (line) => ({
    directory: line[0],
    name: line[1],
    found: { stat: unpack(line[2]), hints: { born: line[3] } },
  }),
};

interface SpilledDirectory {
  id: number;
  count: number;
  /** The names of those files that the host has too. */
  known: string[];
}

/** Of the changes that a short list may have, the part whose files stay in the listing. */
const PART_LISTED = 1 / 16;

export class Spill {
  readonly #files: Spool<SpilledFile, Line>;
  /** By location. Each has its first file in the listing, so that it does not look empty. */
  readonly #directories = new Map<string, SpilledDirectory>();
  #seen = 0;

  constructor(
    directory: string,
    private readonly manifest: CloneManifest,
    /** Which further files the caller has to look up in the listing. */
    private readonly isLookedUp: (path: string) => boolean,
  ) {
    this.#files = new Spool({ directory, codec });
  }

  /** Sees each entry of the clone. False for those that stay in the listing. */
  takes({ path, location, stat, before, hints }: Found): boolean {
    if (stat === before?.stat || stat.type === 'directory' || stat.links !== 1) return false;
    if (before && isUnmoved(before.stat, stat)) return false;
    if (this.#seen++ < SPOOL_LIMITS.held * PART_LISTED || path === this.manifest.scope)
      return false;
    if (isUnreadable(stat) || companionAt(path) || this.isLookedUp(path)) return false;
    const { host, wanted, copied } = this.manifest.at(path);
    if (copied ? isHostLink(host) || isUnmoved(copied, stat) : wanted) return false;

    const directory = this.#directories.get(parentOf(location));
    if (!directory) {
      this.#directories.set(parentOf(location), {
        id: this.#directories.size,
        count: 0,
        known: [],
      });
      return false;
    }
    directory.count++;
    const name = nameOf(path);
    if (host) directory.known.push(name);
    this.#files.push({ directory: directory.id, name, found: { stat, hints } });
    return true;
  }

  /** Undefined if the listing has all that is in the directory at this location. */
  of(location: string): SpilledDirectory | undefined {
    const directory = this.#directories.get(location);
    return directory?.count ? directory : undefined;
  }

  /** Call it once, when the clone has been read. */
  finish(): Stream<SpilledFile> {
    return this.#files.finish();
  }
}
