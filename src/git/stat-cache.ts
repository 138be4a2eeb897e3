// Edits the stat data in the entries of git's index. git records each file's inode number and
// ctime, and a file that whatif has copied or moved has others. `git status` gets over that by
// itself, but to plumbing such as `diff-index` and `apply --index` such a file would look edited.
import { createHash } from 'node:crypto';
import type { Stat } from '../base/fs/stat.js';
import type { GitHash } from './blob.js';
import {
  asCached,
  type CachedField,
  cachedField,
  caches,
  FIELD_AT,
  type GitIndex,
  type IndexEntry,
  parseIndex,
  WHOLE_VERSION,
} from './index-file.js';

const EDITED: CachedField[] = ['ctime', 'ctimeNs', 'mtime', 'mtimeNs', 'dev', 'ino', 'uid', 'gid'];

export const hashOf = ({ idSize }: GitIndex): GitHash => (idSize === 20 ? 'sha1' : 'sha256');

const checksumOf = (index: GitIndex): Buffer =>
  createHash(hashOf(index)).update(index.bytes.subarray(0, -index.idSize)).digest();

/**
 * Makes each entry, in `index.bytes`, describe the file with that stat. Gives whether it changed
 * anything. A damaged index is left alone, since a new checksum would hide the damage from git.
 */
export function setStats(index: GitIndex, stats: ReadonlyMap<IndexEntry, Stat>): boolean {
  if (stats.size === 0) return false;
  const checksum = index.bytes.subarray(-index.idSize);
  // With index.skipHash it is all zeros.
  const hasChecksum = checksum.some((byte) => byte !== 0);
  if (hasChecksum && !checksum.equals(checksumOf(index))) return false;
  for (const [{ offset }, stat] of stats) {
    for (const field of EDITED)
      index.bytes.writeUInt32BE(asCached(stat[field]), offset + FIELD_AT[field]);
  }
  if (hasChecksum) checksumOf(index).copy(checksum);
  return true;
}

/** Files and their copies. An entry that was made from the one can be made to fit the other. */
export class StatReplacements {
  readonly #byInode = new Map<number, { from: Stat; to: Stat }>();

  add(replacement: { from: Stat; to: Stat }): void {
    this.#byInode.set(asCached(replacement.from.ino), replacement);
  }

  /** Changes the bytes in place, and says whether it did. What is no index is left alone. */
  applyTo(bytes: Buffer): boolean {
    const index = parseIndex(bytes);
    if (!index) return false;
    const stats = new Map<IndexEntry, Stat>();
    for (const entry of index.entries) {
      const found = this.#byInode.get(cachedField(index, entry, 'ino'));
      if (found && caches(index, entry, found.from, WHOLE_VERSION)) stats.set(entry, found.to);
    }
    return setStats(index, stats);
  }
}
