// Tells by its inode which host file an entry of a clone is the copy of, under whatever name.
import { ctimeMs, sameMtime, sameShape, type Stat } from '../../../base/fs/stat.js';
import { childOf } from '../../../base/paths.js';
import { childrenOf, type Listed, type Listing } from '../../../tree/listing.js';
import { isUnmoved } from '../../../tree/relist.js';
import type { CloneManifest, ManifestEntry } from '../manifest.js';

export const isCopyOf = (entry: ManifestEntry | undefined, found: Stat): boolean =>
  entry?.copied?.ino === found.ino && entry.copied.type === found.type;

export class Lineage {
  #pathsByInode: Map<Stat['ino'], string> | undefined;

  constructor(
    private readonly manifest: CloneManifest,
    private readonly now: Listing,
  ) {}

  /** The copies that may have been moved or linked to another path. */
  #findMovedCopies(): Map<Stat['ino'], string> {
    const { manifest } = this;
    const { copies } = manifest;
    const paths = new Map<Stat['ino'], string>();
    for (const { path, entry } of copies.directories()) {
      const now = this.now.at(path);
      if (now === entry) continue;
      const isBundled = entry.bundle !== undefined && entry.bundle === now?.bundle;
      const [then, present] = isBundled
        ? [entry.children, now.children]
        : [entry, now].map(childrenOf);
      then?.forEach(({ stat }, name) => {
        const found = present?.get(name)?.stat;
        if (!found || !isUnmoved(stat, found)) paths.set(stat.ino, childOf(path, name));
      });
    }
    for (const path of manifest.overriddenPaths()) {
      const { copied } = manifest.at(path);
      if (copied) paths.set(copied.ino, path);
    }
    return paths;
  }

  /** The entry whose copy this file is. `entry` is what the manifest has at its path. */
  originalOf({ stat, hints }: Listed, entry: ManifestEntry | undefined): ManifestEntry | undefined {
    if (isCopyOf(entry, stat)) return entry;
    this.#pathsByInode ??= this.#findMovedCopies();
    const path = this.#pathsByInode.get(stat.ino);
    const moved = path === undefined ? undefined : this.manifest.at(path);
    if (moved?.copied?.type !== stat.type) return undefined;
    // A new file may reuse an inode number, but is younger, and has another size or mtime.
    const isAsOld = !!hints?.born && Math.floor(hints.born) <= ctimeMs(moved.copied);
    const isUnedited = sameShape(moved.copied, stat) && sameMtime(moved.copied, stat);
    return isAsOld || isUnedited ? moved : undefined;
  }

  hostFileBehind({ hints }: Listed, original: ManifestEntry | undefined): Stat | undefined {
    if (!original?.copied) return undefined;
    // Born after the clone was made: a new file with a reused inode number.
    if (Math.floor(hints?.born ?? 0) > ctimeMs(original.copied)) return undefined;
    if (original.linkTo !== undefined) return this.manifest.at(original.linkTo).host;
    return original.source === undefined ? original.host : undefined;
  }
}
