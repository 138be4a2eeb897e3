// Replaces the stat data in the entries of git's index, versions 2 to 4. It only finds where each
// entry starts, while git/index-file.ts parses them all. The format is in
// gitformat-index(5). All numbers are 32 bits, big-endian.
import { createHash } from 'node:crypto';
import { FIELD_AT } from '../../../git/index-file.js';
import type { Stat } from '../../../base/fs/stat.js';

/** An entry that has the stat data of `from` gets that of `to`. */
export interface StatReplacement {
  from: Stat;
  to: Stat;
}

const HEADER_SIZE = 12;
/** After the stat data come the object id, 16 bits of flags, and the name. */
const OBJECT_ID_AT = 40;
const HAS_MORE_FLAGS = 0x4000;
const HASHES = [
  { name: 'sha256', size: 32 },
  { name: 'sha1', size: 20 },
];
const COMPARED = ['ctime', 'ctimeNs', 'mtime', 'mtimeNs', 'size'] as const;
const REPLACED = ['ctime', 'ctimeNs', 'mtime', 'mtimeNs', 'dev', 'ino', 'uid', 'gid'] as const;

/** Git keeps only the low 32 bits of each number. */
export function low32(value: number | string): number {
  return typeof value === 'number' ? value >>> 0 : Number(BigInt.asUintN(32, BigInt(value)));
}

function checksumOf(index: Buffer, { name, size }: (typeof HASHES)[number]): Buffer {
  return createHash(name).update(index.subarray(0, -size)).digest();
}

/** Only the checksum tells which hash an index uses. With index.skipHash it is all zeros. */
function findHash(
  index: Buffer,
): { hash: (typeof HASHES)[number]; isSkipped: boolean } | undefined {
  const skipped = HASHES.find(({ size }) => index.subarray(-size).every((byte) => byte === 0));
  if (skipped) return { hash: skipped, isSkipped: true };
  const hash = HASHES.findLast((each) =>
    checksumOf(index, each).equals(index.subarray(-each.size)),
  );
  return hash && { hash, isSkipped: false };
}

/** Where each entry starts. Undefined if the index is not as expected. */
function findEntries(index: Buffer, hashSize: number): number[] | undefined {
  const version = index.readUInt32BE(4);
  const count = index.readUInt32BE(8);
  if (version < 2 || version > 4) return undefined;
  const starts: number[] = [];
  let start = HEADER_SIZE;
  while (starts.length < count) {
    const flagsAt = start + OBJECT_ID_AT + hashSize;
    if (flagsAt + 2 > index.length - hashSize) return undefined;
    let nameAt = flagsAt + (index.readUInt16BE(flagsAt) & HAS_MORE_FLAGS ? 4 : 2);
    if (version === 4) {
      // First comes a number, in bytes of which all but the last have the top bit set.
      while ((index[nameAt] ?? 0) & 0x80) nameAt++;
      nameAt++;
    }
    const nameEnd = index.indexOf(0, nameAt);
    if (nameEnd < 0) return undefined;
    starts.push(start);
    const length = nameEnd + 1 - start;
    start += version === 4 ? length : Math.ceil(length / 8) * 8;
  }
  return starts;
}

/**
 * Changes `index` in place, and says whether it did. `replacements` is keyed by the `low32` of
 * `from.ino`. A file that is no index, or is damaged, is left alone.
 */
export function replaceIndexStats(
  index: Buffer,
  replacements: ReadonlyMap<number, StatReplacement>,
): boolean {
  if (index.length < HEADER_SIZE || index.toString('latin1', 0, 4) !== 'DIRC') return false;
  const found = findHash(index);
  const starts = found && findEntries(index, found.hash.size);
  if (!found || !starts) return false;

  let isChanged = false;
  for (const start of starts) {
    const replacement = replacements.get(index.readUInt32BE(start + FIELD_AT.ino));
    if (!replacement) continue;
    const { from, to } = replacement;
    if (
      COMPARED.some((field) => index.readUInt32BE(start + FIELD_AT[field]) !== low32(from[field]))
    )
      continue;
    for (const field of REPLACED) index.writeUInt32BE(low32(to[field]), start + FIELD_AT[field]);
    isChanged = true;
  }
  if (isChanged && !found.isSkipped)
    checksumOf(index, found.hash).copy(index, index.length - found.hash.size);
  return isChanged;
}
