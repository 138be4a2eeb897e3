// Digests of file contents. They tell the same bytes, written again, from an edit. A digest is the
// id that git gives that content, so a repository can supply both digests and contents.
import { createHash } from 'node:crypto';
import { closeSync, constants, fstatSync, openSync, readFileSync } from 'node:fs';
import { attempt } from '../base/errors.js';
import { withShortPath } from '../base/fs/long-paths.js';
import type { Stat } from '../base/fs/stat.js';
import { encode } from '../base/text/bytes.js';
import { blobId } from '../git/blob.js';
import { cachedField, type GitIndex, isGitIndex, parseIndex } from '../git/index-file.js';

/** A larger file is judged by its stamp alone. */
const LARGEST_DIGESTED = 64e6;

/** The extensions of an index that only make git faster. */
const CACHE_EXTENSIONS = ['TREE', 'UNTR', 'FSMN', 'EOIE', 'IEOT'];

/** Of what the index says is staged, without its stat cache, which any `git status` rewrites. */
function digestOfIndex(index: GitIndex): string {
  const hash = createHash('sha1');
  for (const entry of index.entries) {
    hash.update(
      encode(`${cachedField(index, entry, 'mode')} ${entry.id} ${entry.flags} ${entry.path}\0`),
    );
  }
  for (const { name, data } of index.extensions) {
    if (!CACHE_EXTENSIONS.includes(name)) hash.update(name).update(data);
  }
  return hash.digest('hex');
}

/** `path` is where the content belongs on the host. */
export function digestOf(path: string, content: Buffer): string {
  const index = isGitIndex(path) ? parseIndex(content) : undefined;
  return index ? digestOfIndex(index) : blobId(content);
}

function readIf(path: string | Buffer, isWanted: (fd: number) => boolean): Buffer | undefined {
  const fd = openSync(path, constants.O_RDONLY | constants.O_NOFOLLOW | constants.O_NONBLOCK);
  try {
    const stats = fstatSync(fd);
    if (!stats.isFile() || stats.size > LARGEST_DIGESTED) return undefined;
    const content = readFileSync(fd);
    return isWanted(fd) ? content : undefined;
  } finally {
    closeSync(fd);
  }
}

/** Undefined if it is too large, or cannot be read. */
export const readSmallFile = (path: string): Buffer | undefined =>
  attempt(() => withShortPath(path, (short) => readIf(short, () => true)));

/** The content of a host file, only if the file was still that version when all had been read. */
export function readVersion(path: string, version: Stat): Buffer | undefined {
  const isThatVersion = (fd: number): boolean => {
    const { size, ctimeNs } = fstatSync(fd, { bigint: true });
    const ctime = BigInt(version.ctime) * 10n ** 9n + BigInt(version.ctimeNs);
    return Number(size) === version.size && ctimeNs === ctime;
  };
  return attempt(() => withShortPath(path, (short) => readIf(short, isThatVersion)));
}

export function digestOfVersion(path: string, version: Stat): string | undefined {
  const content = readVersion(path, version);
  return content && digestOf(path, content);
}
