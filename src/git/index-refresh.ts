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
import { isDirectory, mtimeMs, sameMtime, type Stat } from '../base/fs/stat.js';
import { isMyGroup, isRootUser, uid } from '../base/platform/user.js';
import { mapped, View } from '../base/stream.js';
import { encode, raw } from '../base/text/bytes.js';
import { xattrNames } from '../tree/describe.js';
import type { Change } from '../tree/model.js';
import { onHost, tryToRead, type Version } from '../tree/version.js';
import { blobId } from './blob.js';
import {
  type CachedField,
  cachedField,
  caches,
  type GitIndex,
  type IndexEntry,
  parseIndex,
  STAT_SIZE,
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

/**
 * The entries that git has made anew, and those that may be of a committed file. Any other fits its
 * file as well as it did before the commit.
 */
function entriesInDoubt(
  index: GitIndex,
  old: GitIndex | undefined,
  committed: Iterable<Change>,
): View<IndexEntry> {
  if (!old) return index.entries;
  const times = new Set(mapped(committed, ({ after }) => after?.mtimeNs));
  const byInode = new Map<number, number>();
  for (const entry of old.entries) byInode.set(cachedField(old, entry, 'ino'), entry.offset);
  return index.entries.filter((entry) => {
    const was = byInode.get(cachedField(index, entry, 'ino'));
    if (was === undefined || times.has(cachedField(index, entry, 'mtimeNs'))) return true;
    for (let at = 0; at < STAT_SIZE; at += 4)
      if (index.view.getInt32(entry.offset + at) !== old.view.getInt32(was + at)) return true;
    return false;
  });
}

/** Updates the entries in `index.bytes` that are provably clean. Gives whether there were any. */
async function refreshEntries(
  index: GitIndex,
  workTree: string,
  changes: Iterable<Change>,
): Promise<boolean> {
  const files = Array.from(index.entries, (entry) => ({ entry, path: join(workTree, entry.path) }));
  const committed = new Map<string, Stat | undefined>(files.map(({ path }) => [path, undefined]));
  for (const { path, after } of changes)
    if (after && committed.has(path)) committed.set(path, after);

  const algorithm = hashOf(index);
  let budget = MOST_BYTES_READ;
  const isClean = (entry: IndexEntry, path: string, now: Stat): boolean => {
    // git made the entry from the very version that has been committed.
    const version = committed.get(path);
    const isAsWritten = version && sameMtime(version, now);
    if (isAsWritten && caches(index, entry, version, WHOLE_VERSION)) return true;
    if (now.target !== undefined) return blobId(encode(now.target), algorithm) === entry.id;
    budget -= now.size;
    const content = budget >= 0 ? tryToRead(onHost(path, now)) : undefined;
    return content !== undefined && blobId(content, algorithm) === entry.id;
  };

  const stats = new Map<IndexEntry, Stat>();
  await statWherePossible(
    files,
    ({ path }) => path,
    ({ entry, path }, now) => {
      // With another mtime or size, it would look edited after the real run too. The commit may have
      // given it the present time.
      const versions = [now, committed.get(path) ?? now];
      if (isDirectory(now) || !versions.some((each) => caches(index, entry, each, OF_THE_CONTENT)))
        return;
      if (caches(index, entry, now, OF_THE_INODE) || !isClean(entry, path, now)) return;
      stats.set(entry, now);
    },
  );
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

/** `doubtful` is the index that was committed, with only its entries that are in doubt. */
async function refreshIndex(
  path: string,
  doubtful: GitIndex,
  committed: Iterable<Change>,
): Promise<void> {
  const stat = await statPath(path);
  // A replacement would lose its other hard links and its extended attributes.
  if (!stat || stat.links > 1 || xattrNames(stat).length > 0) return;
  const workTree = workTreeOf(path);
  if (workTree === undefined || !tryToRead(onHost(path, stat))?.equals(doubtful.bytes)) return;
  if (await refreshEntries(doubtful, workTree, committed)) replaceIndex(path, stat, doubtful.bytes);
}

function readIndex(file: Version | { file: string }): GitIndex | undefined {
  const bytes = tryToRead(file);
  return bytes && parseIndex(bytes);
}

/**
 * Call before a commit, with the indexes that it brings and all its changes. Call the result when
 * the commit is complete. An undo sees no conflict in this, since an index's digest leaves out its
 * stat cache: see digest.ts.
 */
export function gitIndexRefresher(
  indexes: readonly Version[],
  committed: Iterable<Change>,
  reporter: Reporter,
): () => Promise<void> {
  const due = indexes.flatMap((version): [string, GitIndex][] => {
    const index = readIndex(version);
    if (!index) return [];
    const doubtful = [...entriesInDoubt(index, readIndex({ file: version.path }), committed)];
    return [[version.path, { ...index, entries: View.of(doubtful) }]];
  });
  return async () => {
    for (const [path, doubtful] of due) {
      try {
        await refreshIndex(path, doubtful, committed);
      } catch (error) {
        reporter.notice?.(
          `git's index is as committed, but may need a "git status": ${describe(error)}`,
        );
      }
    }
  };
}
