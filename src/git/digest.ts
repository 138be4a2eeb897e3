// Digests of file contents. They tell the same bytes, written again, from an edit. A digest is the
// id that git gives that content, so a repository can supply both digests and contents.
import { createHash } from 'node:crypto';
import { chunksOf } from '../base/stream.js';
import { encode } from '../base/text/bytes.js';
import { blobId, type GitHash } from './blob.js';
import { cachedField, type GitIndex, parseIndex } from './index-file.js';
import { isGitIndex } from './layout.js';
import { tryToRead, type Version } from '../tree/version.js';

/** The extensions of an index that only make git faster. */
const CACHE_EXTENSIONS = ['TREE', 'UNTR', 'FSMN', 'EOIE', 'IEOT'];
const ENTRIES_AT_ONCE = 1000;

/** Of what the index says is staged, without its stat cache, which any `git status` rewrites. */
function digestOfIndex(index: GitIndex): string {
  const hash = createHash('sha1');
  for (const entries of chunksOf(index.entries, ENTRIES_AT_ONCE)) {
    const lines = entries.map(
      (entry) => `${cachedField(index, entry, 'mode')} ${entry.id} ${entry.flags} ${entry.path}\0`,
    );
    hash.update(encode(lines.join('')));
  }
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
