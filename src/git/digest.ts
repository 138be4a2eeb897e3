// Digests of file contents. They tell the same bytes, written again, from an edit. A digest is the
// id that git gives that content, so a repository can supply both digests and contents.
import { createHash } from 'node:crypto';
import type { Stat } from '../base/fs/stat.js';
import { chunksOf } from '../base/stream.js';
import { blobId, blobIdOfVersion, type GitHash } from './blob.js';
import {
  cachedField,
  type GitIndex,
  type IndexEntry,
  parseIndex,
  STAT_SIZE,
} from './index-file.js';
import { isGitIndex } from './layout.js';
import { LARGEST_READ, tryToRead, type Version } from '../tree/version.js';

/** The extensions of an index that only make git faster. */
const CACHE_EXTENSIONS = ['TREE', 'UNTR', 'FSMN', 'EOIE', 'IEOT'];
const ENTRIES_AT_ONCE = 1000;
const SMALLEST_SPARSE = 2e6;
/** Room for an entry's line, but for its path. */
const LINE_SIZE = 96;
const HEX_DIGITS = Buffer.from('0123456789abcdef');
const SPACE = 0x20;

/** Gives where it ends. */
function putNumber(value: number, line: Buffer, start: number): number {
  const digits = String(value);
  for (let at = 0; at < digits.length; at++) line[start + at] = digits.charCodeAt(at);
  line[start + digits.length] = SPACE;
  return start + digits.length + 1;
}

/**
 * "MODE ID FLAGS PATH" and a NUL for each. It is put together from bytes, since strings would take
 * a tenth of a second for a large repository.
 */
function linesOf(index: GitIndex, entries: readonly IndexEntry[]): Buffer {
  const { bytes, idSize } = index;
  const lines = Buffer.alloc(entries.reduce((sum, { pathSize }) => sum + LINE_SIZE + pathSize, 0));
  let end = 0;
  for (const entry of entries) {
    end = putNumber(cachedField(index, entry, 'mode'), lines, end);
    const id = entry.offset + STAT_SIZE;
    for (let at = id; at < id + idSize; at++) {
      const byte = bytes[at] as number;
      lines[end++] = HEX_DIGITS[byte >> 4] as number;
      lines[end++] = HEX_DIGITS[byte & 0xf] as number;
    }
    lines[end++] = SPACE;
    end = entry.copyPath(lines, putNumber(entry.flags, lines, end)) + 1;
  }
  return lines.subarray(0, end);
}

/** Of what the index says is staged, without its stat cache, which any `git status` rewrites. */
function digestOfIndex(index: GitIndex): string {
  const hash = createHash('sha1');
  for (const entries of chunksOf(index.entries, ENTRIES_AT_ONCE))
    hash.update(linesOf(index, entries));
  for (const { name, data } of index.extensions) {
    if (!CACHE_EXTENSIONS.includes(name)) hash.update(name).update(data);
  }
  return hash.digest('hex');
}

/** `path` is where the content belongs on the host. */
export function digestOf(path: string, content: Buffer, hash?: GitHash): string {
  const index = isGitIndex(path) ? parseIndex(content) : undefined;
  return index ? digestOfIndex(index) : blobId(content, hash);
}

/** Undefined if it cannot be read, or is so large that it is judged by its stamp alone. */
export function digestOfVersion(version: Version, hash?: GitHash): string | undefined {
  const content = tryToRead(version);
  return content && digestOf(version.path, content, hash);
}

/** Whether `digestWithHoles` is the cheaper way. So large a file is not kept as a text either. */
export const isWorthSkippingHoles = (stat: Stat): boolean =>
  stat.used !== undefined && stat.size > SMALLEST_SPARSE && stat.size <= LARGEST_READ;

/** The same digest, from reading only the data. Undefined if it cannot be read. */
export const digestWithHoles = (version: Version): Promise<string | undefined> =>
  isGitIndex(version.path)
    ? Promise.resolve(digestOfVersion(version))
    : blobIdOfVersion(version, 'sha1', {}).catch(() => undefined);
