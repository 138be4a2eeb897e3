// The three-way merge of git's index, path by path. "Ours" is the host's side.
import { createHash } from 'node:crypto';
import { encode } from '../../base/text/bytes.js';
import { addTo } from '../../base/lists.js';
import { cachedField, FIELD_AT, type GitIndex, type IndexEntry, STAT_SIZE } from '../index-file.js';
import { hashOf } from '../stat-cache.js';

const SUBMODULE = 0o160000;
const INTENT_TO_ADD = 0x2000_0000;

export interface Staged extends Pick<IndexEntry, 'id' | 'flags'> {
  mode: number;
  /** The cached stat, with the mode in it. */
  stat: Buffer;
}

/** By path. In the middle of a merge, a path has several. */
export type Staging = Map<string, Staged[]>;

export function stagingOf(index: GitIndex): Staging {
  const staging: Staging = new Map();
  for (const entry of index.entries) {
    const { id, flags, offset } = entry;
    const stat = index.bytes.subarray(offset, offset + STAT_SIZE);
    addTo(staging, entry.path, { id, flags, stat, mode: cachedField(index, entry, 'mode') });
  }
  return staging;
}

/** The objects that `index` needs, and `other` does not. */
export function idsOnlyIn(index: GitIndex, other: GitIndex | undefined): string[] {
  const known = new Set(other?.entries.map(({ id }) => id));
  const entries = index.entries
    .filter((entry) => !(entry.flags & INTENT_TO_ADD) && !known.has(entry.id))
    .filter((entry) => cachedField(index, entry, 'mode') !== SUBMODULE);
  return Array.from(entries, ({ id }) => id);
}

/** With no stat, git looks at the file again. */
export function withOtherContent(staged: Staged, id: string, mode: number): Staged {
  const stat = Buffer.alloc(STAT_SIZE);
  stat.writeUInt32BE(mode, FIELD_AT.mode);
  return { flags: staged.flags, id, mode, stat };
}

const meaningOf = (entries: readonly Staged[] = []): string =>
  entries.map(({ mode, id, flags }) => `${mode} ${id} ${flags}`).join();

/** Where the two overlap, the result has theirs. */
export function mergeStagings(
  base: Staging,
  ours: Staging,
  theirs: Staging,
): { merged: Staging; overlaps: string[] } {
  const merged = new Map(ours);
  const overlaps: string[] = [];
  for (const path of new Set([...base.keys(), ...theirs.keys()])) {
    const [was, mine, next] = [base, ours, theirs].map((side) => meaningOf(side.get(path)));
    if (next === was || next === mine) continue;
    if (mine !== was) overlaps.push(path);
    const entries = theirs.get(path);
    if (entries) merged.set(path, entries);
    else merged.delete(path);
  }
  // One side may have staged a file where the other has a directory.
  for (const path of [...merged.keys()]) {
    for (let end = path.lastIndexOf('/'); end > 0; end = path.lastIndexOf('/', end - 1)) {
      const above = path.slice(0, end);
      if (!merged.has(above)) continue;
      overlaps.push(above);
      merged.delete(theirs.has(above) ? path : above);
    }
  }
  return { merged, overlaps };
}

/** An index with the hash function of `like`, and no extensions. */
export function writeIndex(staging: Staging, like: GitIndex): Buffer {
  const sorted = [...staging]
    .map(([path, entries]) => ({ path: encode(path), entries }))
    .sort((a, b) => Buffer.compare(a.path, b.path));
  let version = 2;
  const parts = sorted.flatMap(({ path, entries }) =>
    entries.map(({ stat, id, flags }) => {
      const isExtended = flags > 0xffff;
      const flagsAt = STAT_SIZE + like.idSize;
      const pathAt = flagsAt + (isExtended ? 4 : 2);
      const bytes = Buffer.alloc((pathAt + path.length + 8) & ~7);
      stat.copy(bytes);
      bytes.write(id, STAT_SIZE, 'hex');
      bytes.writeUInt16BE(flags & 0xffff, flagsAt);
      if (isExtended) {
        bytes.writeUInt16BE(flags >>> 16, flagsAt + 2);
        version = 3;
      }
      path.copy(bytes, pathAt);
      return bytes;
    }),
  );
  const header = Buffer.alloc(12, 'DIRC');
  header.writeUInt32BE(version, 4);
  header.writeUInt32BE(parts.length, 8);
  const body = Buffer.concat([header, ...parts]);
  return Buffer.concat([body, createHash(hashOf(like)).update(body).digest()]);
}
