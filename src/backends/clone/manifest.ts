// The manifest of a cloned directory: the listing of the host from when the clone was made, that of
// the clone before the command ran, and what earlier runs of the sandbox make differ between them.
import { childOf, nameOf, parentOf } from '../../base/paths.js';
import { sameShape, type Stat } from '../../base/fs/stat.js';
import { type Bundle, childrenOf, countChildren, Listing, unbundle } from '../../tree/listing.js';

/** The `source` of a directory, which is made anew. */
export const NO_CONTENT = '';

/** All that a manifest knows about one path. */
export interface ManifestEntry {
  /** The host's version. Undefined for what an earlier run added. */
  host?: Stat | undefined;
  /**
   * What the command is to see: the very object `host`, unless an earlier run changed the entry.
   * Undefined for what an earlier run deleted.
   */
  wanted?: Stat | undefined;
  /** What the copy came out as. Undefined until it is made, and if it could not be. */
  copied?: Stat | undefined;
  /** Set for the version of an earlier run: where its content is. */
  source?: string | undefined;
  /**
   * The host file whose inode this has, if an earlier run linked to it or changed its attributes.
   */
  linkTo?: string | undefined;
  /** Where it is on the host, if an earlier run renamed a directory above it. It is not stored. */
  origin?: string | undefined;
}

/** What holds for a path in place of what the listings say. */
export type Override = Omit<ManifestEntry, 'host'> & { wanted: Stat | undefined };

/** A stored manifest has one bundle for both listings. Each of them gets a side of it. */
export interface BundleSide extends Bundle {
  both: SharedBundle;
}

export interface SharedBundle {
  entries(): ManifestEntry[];
}

const sharedPartOf = (bundle: Bundle | undefined): SharedBundle | undefined =>
  (bundle as BundleSide | undefined)?.both;

/** Whether the command is to see the entry just as the host has it. */
export const isHostVersion = ({ host, wanted, linkTo }: ManifestEntry): boolean =>
  wanted === host && linkTo === undefined;

/** Not so if whatif wrote a run's path into the copy, or the original changed while it was made. */
export const isTrueCopy = (copy: Stat, original: Stat): boolean =>
  sameShape(copy, original) && copy.mtime === original.mtime;

function entryOf(host?: Stat, copied?: Stat, override?: Override): ManifestEntry {
  const entry = { host, wanted: host, copied };
  return override ? { ...entry, ...override } : entry;
}

export class CloneManifest {
  /** The host directory. */
  readonly scope: string;
  copies: Listing;
  /** A file that holds just this, which saves writing one. */
  storedIn: string | undefined;
  /** By directory, and then by name. */
  readonly #overrides = new Map<string, Map<string, Override>>();

  constructor(readonly host: Listing) {
    this.scope = host.top;
    this.copies = new Listing(host.top);
  }

  #overrideAt(path: string): Override | undefined {
    if (this.#overrides.size === 0) return undefined;
    return this.#overrides.get(parentOf(path))?.get(nameOf(path));
  }

  /** Empty if nothing is known of the path. */
  at(path: string): Readonly<ManifestEntry> {
    return entryOf(this.host.at(path)?.stat, this.copies.at(path)?.stat, this.#overrideAt(path));
  }

  /** Quicker than `at`. */
  wantedAt(path: string): Stat | undefined {
    const override = this.#overrideAt(path);
    return override ? override.wanted : this.host.at(path)?.stat;
  }

  override(path: string, override: Override): void {
    const directory = parentOf(path);
    // Only the host's versions are in bundles.
    unbundle(this.host.at(directory));
    const overrides = this.#overrides.get(directory) ?? new Map<string, Override>();
    this.#overrides.set(directory, overrides.set(nameOf(path), override));
  }

  *overriddenPaths(): Generator<string> {
    for (const [directory, overrides] of this.#overrides)
      for (const name of overrides.keys()) yield childOf(directory, name);
  }

  /** Takes in the manifest of an entry that has been copied in place of its host link. */
  graft({ scope: path, host, copies }: CloneManifest): void {
    this.host.set(path, host.root);
    this.copies.set(path, copies.root);
    this.storedIn = undefined;
  }

  /** Call when whatif has changed a copy. */
  setCopied(path: string, stat: Stat): void {
    const copy = this.copies.at(path);
    if (copy) copy.stat = stat;
    this.storedIn = undefined;
  }

  /** The files of a directory that have moved neither on the host nor in the clone, if bundled. */
  bundleIn(directory: string): SharedBundle | undefined {
    const shared = sharedPartOf(this.host.at(directory)?.bundle);
    return shared === sharedPartOf(this.copies.at(directory)?.bundle) ? shared : undefined;
  }

  /** A directory's entries by name, but for those of `bundleIn`. */
  entriesIn(directory: string): Map<string, ManifestEntry> {
    const listed = [this.host.at(directory), this.copies.at(directory)];
    const isBundled = this.bundleIn(directory) !== undefined;
    const [hosts, copies] = listed.map((each) => (isBundled ? each?.children : childrenOf(each)));
    const entries = new Map<string, ManifestEntry>();
    hosts?.forEach(({ stat }, name) => entries.set(name, entryOf(stat, copies?.get(name)?.stat)));
    this.#overrides.get(directory)?.forEach((override, name) => {
      entries.set(name, entryOf(hosts?.get(name)?.stat, copies?.get(name)?.stat, override));
    });
    return entries;
  }

  /** The entries of all the clone's directories, in no order. */
  *entries(): Generator<ManifestEntry> {
    for (const { path } of this.copies.directories()) {
      yield* this.bundleIn(path)?.entries() ?? [];
      yield* this.entriesIn(path).values();
    }
  }

  /** The outermost paths that are wanted and have no copy. */
  uncopied(): string[] {
    if (!this.copies.root) return [this.scope];
    const paths: string[] = [];
    for (const { path, entry } of this.copies.directories()) {
      // Only what is wanted has a copy.
      const host = this.#overrides.has(path) ? undefined : this.host.at(path);
      if (host && countChildren(host) === countChildren(entry)) continue;
      for (const [name, { wanted, copied }] of this.entriesIn(path))
        if (wanted && !copied) paths.push(childOf(path, name));
    }
    return paths;
  }
}
