// Brings the stat cache of a committed git index up to date. git recorded the sandbox's inodes and
// ctimes, which moving the files onto the host has changed.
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
import { xattrNames } from '../tree/describe.js';
import type { Change } from '../tree/model.js';
import { onHost, tryToRead } from '../tree/version.js';
import { blobId } from './blob.js';
import {
  type CachedField,
  caches,
  type GitIndex,
  type IndexEntry,
  parseIndex,
  WHOLE_VERSION,
} from './index-file.js';
import { workTreeOf } from './layout.js';
import { hashOf, setStats } from './stat-cache.js';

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
  changes: Iterable<Change>,
): Promise<boolean> {
  const pathOf = (entry: IndexEntry): string => join(workTree, entry.path);
  const committed = new Map<string, Stat | undefined>(
    index.entries.map((entry) => [pathOf(entry), undefined]),
  );
  for (const { path, after } of changes)
    if (after && committed.has(path)) committed.set(path, after);

  const algorithm = hashOf(index);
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

  const stats = new Map<IndexEntry, Stat>();
  await statWherePossible(index.entries, pathOf, (entry, now) => {
    // With another mtime or size, it would look edited after the real run too.
    if (isDirectory(now) || !caches(index, entry, now, OF_THE_CONTENT)) return;
    if (caches(index, entry, now, OF_THE_INODE) || !isClean(entry, pathOf(entry), now)) return;
    stats.set(entry, now);
  });
  return setStats(index, stats);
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

async function refreshIndex(path: string, committed: Iterable<Change>): Promise<void> {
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
 * Call when a commit is complete, with the indexes that it brought and all its changes. An undo sees
 * no conflict in this, since an index's digest leaves out its stat cache: see digest.ts.
 */
export async function refreshGitIndexes(
  indexes: readonly string[],
  committed: Iterable<Change>,
  reporter: Reporter,
): Promise<void> {
  for (const path of indexes) {
    try {
      await refreshIndex(path, committed);
    } catch (error) {
      reporter.notice?.(
        `git's index is as committed, but may need a "git status": ${describe(error)}`,
      );
    }
  }
}
