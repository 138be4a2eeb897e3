// Brings the stat cache of a committed git index up to date. git recorded the sandbox's inodes and
// ctimes, which moving the files onto the host has changed. `git status` gets over that by itself,
// but to plumbing such as `diff-index` and `apply --index` those files would look edited.
import { createHash } from 'node:crypto';
import {
  closeSync,
  fchmodSync,
  fchownSync,
  fsyncSync,
  futimesSync,
  openSync,
  renameSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { codeOf, describe } from '../base/errors.js';
import type { Reporter } from '../base/progress.js';
import { statPath } from '../base/fs/batch.js';
import { statWherePossible } from '../base/fs/stat-possible.js';
import { isDirectory, mtimeMs, type Stat } from '../base/fs/stat.js';
import { isMyGroup, isRootUser, uid } from '../base/platform/user.js';
import { encode, raw } from '../base/text/bytes.js';
import { xattrNames } from '../tree/attributes.js';
import { blobId } from '../git/blob.js';
import {
  asCached,
  type CachedField,
  caches,
  FIELD_AT,
  type GitIndex,
  type IndexEntry,
  isGitIndex,
  parseIndex,
  WHOLE_VERSION,
  workTreeOf,
} from '../git/index-file.js';
import { bringsVersion, type Change, hasAfter } from '../tree/model.js';
import { onHost, tryToRead } from '../tree/version.js';
import type { Plan } from './plan/model.js';

/**
 * How much is read to prove that files are as the index says. git does the rest when it needs to.
 */
const MOST_BYTES_READ = 256e6;

const OF_THE_CONTENT: CachedField[] = ['mtime', 'mtimeNs', 'size'];
const OF_THE_INODE: CachedField[] = ['ctime', 'ctimeNs', 'ino', 'uid', 'gid'];

/** Updates the entries in `index.bytes` that are provably clean. Gives whether there were any. */
async function refreshEntries(
  index: GitIndex,
  workTree: string,
  committed: ReadonlyMap<string, Stat>,
): Promise<boolean> {
  const algorithm = index.idSize === 20 ? 'sha1' : 'sha256';
  let budget = MOST_BYTES_READ;
  const isClean = (entry: IndexEntry, path: string, now: Stat): boolean => {
    // git made the entry from the very version that has been committed.
    const version = committed.get(path);
    if (version && caches(index, entry, version, WHOLE_VERSION)) return true;
    if (now.target !== undefined) return blobId(encode(now.target), algorithm) === entry.id;
    budget -= now.size;
    const content = budget >= 0 ? tryToRead(onHost(path, now)) : undefined;
    return content !== undefined && blobId(content, algorithm) === entry.id;
  };

  let hasChanged = false;
  const pathOf = (entry: IndexEntry): string => join(workTree, entry.path);
  await statWherePossible(index.entries, pathOf, (entry, now) => {
    // With another mtime or size, it would look edited after the real run too.
    if (isDirectory(now) || !caches(index, entry, now, OF_THE_CONTENT)) return;
    if (caches(index, entry, now, OF_THE_INODE) || !isClean(entry, pathOf(entry), now)) return;
    for (const field of [...OF_THE_INODE, 'dev'] as const) {
      index.bytes.writeUInt32BE(asCached(now[field]), entry.offset + FIELD_AT[field]);
    }
    hasChanged = true;
  });
  if (!hasChanged) return false;

  const checksumAt = index.bytes.length - index.idSize;
  createHash(algorithm)
    .update(index.bytes.subarray(0, checksumAt))
    .digest()
    .copy(index.bytes, checksumAt);
  return true;
}

/** Replaces the index as git does, through index.lock. Does nothing while git holds that. */
function replaceIndex(path: string, was: Stat, bytes: Buffer): void {
  const lock = raw(`${path}.lock`);
  let fd: number;
  try {
    fd = openSync(lock, 'wx', 0o600);
  } catch (error) {
    if (codeOf(error) === 'EEXIST') return;
    throw error;
  }
  try {
    try {
      writeFileSync(fd, bytes);
      if (isRootUser || isMyGroup(was.gid)) fchownSync(fd, isRootUser ? was.uid : uid, was.gid);
      fchmodSync(fd, was.mode);
      // git trusts no entry that is as new as the index itself, and that must stay so.
      futimesSync(fd, new Date(), mtimeMs(was) / 1000);
      fsyncSync(fd);
    } finally {
      closeSync(fd);
    }
    if (tryToRead(onHost(path, was))) return renameSync(lock, raw(path));
  } catch (error) {
    rmSync(lock, { force: true });
    throw error;
  }
  rmSync(lock);
}

async function refreshIndex(path: string, committed: ReadonlyMap<string, Stat>): Promise<void> {
  const stat = await statPath(path);
  // A replacement would lose its other hard links and its extended attributes.
  if (!stat || stat.links > 1 || xattrNames(stat).length > 0) return;
  const bytes = tryToRead(onHost(path, stat));
  const index = bytes && parseIndex(bytes);
  const workTree = workTreeOf(path);
  if (!index || workTree === undefined) return;
  if (await refreshEntries(index, workTree, committed)) replaceIndex(path, stat, index.bytes);
}

/**
 * Call when the commit is complete. An undo sees no conflict in this, since an index's digest
 * leaves out its stat cache: see conflict/digest.ts.
 */
export async function refreshGitIndexes({ set, bulk }: Plan, reporter: Reporter): Promise<void> {
  const isIndex = (change: Change): boolean => bringsVersion(change) && isGitIndex(change.path);
  const indexes = [...set.changes.filter(isIndex), ...bulk.filter(isIndex)];
  if (indexes.length === 0) return;
  const committed = new Map(
    set.changes
      .concat(bulk)
      .filter(hasAfter)
      .map(({ path, after }) => [path, after]),
  );
  for (const { path } of indexes) {
    try {
      await refreshIndex(path, committed);
    } catch (error) {
      reporter.notice?.(
        `git's index is as committed, but may need a "git status": ${describe(error)}`,
      );
    }
  }
}
