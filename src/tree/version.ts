// A version of an entry: its stat, and where its bytes are. All that reads a version's content
// does so here. A path may have become anything since the run, so nothing trusts that it still
// names a regular file.
import {
  closeSync,
  constants,
  fstatSync,
  ftruncateSync,
  openSync,
  readSync,
  writeSync,
} from 'node:fs';
import { dataRanges } from '../base/fs/batch.js';
import type { Range } from '../base/fs/operations.js';
import type { Stat } from '../base/fs/stat.js';
import { withShortPath } from '../base/fs/long-paths.js';
import { attempt, isAbsence } from '../base/errors.js';
import { noteWork, type ProgressMonitor } from '../base/progress.js';
import {
  type Change,
  type ChangeSet,
  isBorrowing,
  sourceOf,
  stillHolds,
  type WithAfter,
} from './model.js';
import { quotePath } from '../base/text/quote.js';

export interface Version {
  /** What it is called. */
  path: string;
  stat: Stat;
  /** Where its bytes are: in a layer, in the store, or on the host. */
  file: string;
  /** `file` is the host's, and holds this version only while it has the stamp of `stat`. */
  isStamped?: boolean | undefined;
  /** `file` is the host's, and holds this version only while it has this inode, size and mtime. */
  borrowed?: Stat | undefined;
  /**
   * Asked for the content once `file` no longer holds it: a copy in the store, or a blob of git's.
   * It gives only what it has checked against the version's digest.
   */
  elsewhere?: (() => Promise<Buffer | undefined>) | undefined;
}

/** A larger file is never held in memory. */
export const LARGEST_READ = 64e6;
const CHUNK_BYTES = 1 << 20;
export const BLOCK_BYTES = 4096;
/** Never follows a symlink, and never waits for a FIFO's writer. */
const OPEN_FLAGS = constants.O_RDONLY | constants.O_NOFOLLOW | constants.O_NONBLOCK;

/** The host's file, for as long as nothing touches it. */
export const onHost = (path: string, stat: Stat): Version => ({
  path,
  stat,
  file: path,
  isStamped: true,
});

/** What a change leaves at its path. */
export function newVersionOf(set: Pick<ChangeSet, 'directory'>, change: WithAfter): Version;
export function newVersionOf(
  set: Pick<ChangeSet, 'directory'>,
  change: Change,
): Version | undefined;
export function newVersionOf(
  set: Pick<ChangeSet, 'directory'>,
  change: Change,
): Version | undefined {
  const borrowed = isBorrowing(change) ? change.borrowed : undefined;
  const { path, after: stat } = change;
  return stat && { path, stat, file: sourceOf(set, change), ...(borrowed && { borrowed }) };
}

/** All that it takes to read. The stat matters only for a stamp. */
type Readable = Version | { file: string; isStamped?: undefined; borrowed?: undefined };

function open(file: string): { fd: number; size: number } {
  const fd = withShortPath(file, (short) => openSync(short, OPEN_FLAGS));
  const stats = fstatSync(fd);
  if (stats.isFile()) return { fd, size: stats.size };
  closeSync(fd);
  throw new Error('it is no longer a file');
}

const changedMeanwhile = (file: string): Error =>
  Object.assign(new Error('it changed meanwhile'), { syscall: 'read', path: file });

/** Call when all has been read, since only then does the stamp vouch for all of it. */
function checkStamp(fd: number, version: Readable): void {
  if (version.borrowed && !stillHolds(fstatSync(fd, { bigint: true }), version.borrowed))
    throw changedMeanwhile(version.file);
  if (!version.isStamped) return;
  const { stat, file } = version;
  const { size, ctimeNs } = fstatSync(fd, { bigint: true });
  const ctime = BigInt(stat.ctime) * 10n ** 9n + BigInt(stat.ctimeNs);
  if (Number(size) !== stat.size || ctimeNs !== ctime) throw changedMeanwhile(file);
}

/** Gives fewer bytes only at the end of the file. */
function readUpTo(fd: number, length: number, offset = 0): Buffer {
  const bytes = Buffer.allocUnsafe(length);
  let done = 0;
  while (done < length) {
    const count = readSync(fd, bytes, done, length - done, offset + done);
    if (count === 0) return bytes.subarray(0, done);
    done += count;
  }
  return bytes;
}

/** Undefined if it has more than `limit` bytes. Throws if it cannot be read, or is gone. */
export function readWhole(version: Readable, limit = LARGEST_READ): Buffer | undefined {
  const { fd, size } = open(version.file);
  try {
    if (size > limit) return undefined;
    const bytes = readUpTo(fd, size);
    checkStamp(fd, version);
    return bytes;
  } finally {
    closeSync(fd);
  }
}

/** Its first bytes, which tell a file's format. Throws if it cannot be read, or is gone. */
export function readStart(file: string, length: number): Buffer {
  const { fd } = open(file);
  try {
    return readUpTo(fd, length);
  } finally {
    closeSync(fd);
  }
}

/** Undefined if there is no such file. Throws if it is too large, or cannot be read. */
export function readIfThere(file: string, limit?: number): Buffer | undefined {
  try {
    const bytes = readWhole({ file }, limit);
    if (!bytes) throw new Error(`${quotePath(file)} is too large`);
    return bytes;
  } catch (error) {
    if (isAbsence(error)) return undefined;
    throw error;
  }
}

/** For where not knowing the content is an answer. */
export const tryToRead = (version: Readable): Buffer | undefined =>
  attempt(() => readWhole(version));

/** The content from any place that still has it. */
export const readAnywhere = async (version: Version): Promise<Buffer | undefined> =>
  version.stat.size === 0 ? Buffer.alloc(0) : (tryToRead(version) ?? (await version.elsewhere?.()));

/** The parts of a file that are no holes. Each begins and ends with a block, or with the file. */
export async function rangesOf({ file, stat }: Pick<Version, 'file' | 'stat'>): Promise<Range[]> {
  if (stat.used === undefined) return stat.size > 0 ? [[0, stat.size]] : [];
  const ranges: Range[] = [];
  for await (const [first, last] of dataRanges(file)) {
    const start = Math.max(first - (first % BLOCK_BYTES), ranges.at(-1)?.[1] ?? 0);
    const end = Math.min(Math.ceil(last / BLOCK_BYTES) * BLOCK_BYTES, stat.size);
    if (start < end) ranges.push([start, end]);
  }
  return ranges;
}

type Piece = [offset: number, bytes: Buffer];

/** Reads a file of any size. Throws unless it is as long as its stat says. */
export async function* readRanges(
  version: Version,
  ranges: readonly Range[],
  monitor: ProgressMonitor,
): AsyncGenerator<Piece> {
  const { file, stat } = version;
  const { fd, size } = open(file);
  try {
    if (size !== stat.size) throw changedMeanwhile(file);
    for (const [start, end] of ranges) {
      for (let offset = start; offset < end; offset += CHUNK_BYTES) {
        const length = Math.min(end - offset, CHUNK_BYTES);
        const chunk = readUpTo(fd, length, offset);
        if (chunk.length < length) throw changedMeanwhile(file);
        yield [offset, chunk];
        await noteWork(monitor, length);
      }
    }
    checkStamp(fd, version);
  } finally {
    closeSync(fd);
  }
}

/** All of a file but its holes. */
export async function* readData(
  version: Version,
  monitor: ProgressMonitor = {},
): AsyncGenerator<Piece> {
  yield* readRanges(version, await rangesOf(version), monitor);
}

async function* zeros(count: number, monitor: ProgressMonitor): AsyncGenerator<Buffer> {
  const chunk = Buffer.alloc(Math.min(count, CHUNK_BYTES));
  for (let left = count; left > 0; left -= CHUNK_BYTES) {
    yield chunk.subarray(0, left);
    await noteWork(monitor, Math.min(left, CHUNK_BYTES));
  }
}

/** Every byte, for a format that knows no holes. Their zeros are made here, and not read. */
export async function* readChunks(
  version: Version,
  monitor: ProgressMonitor = {},
): AsyncGenerator<Buffer> {
  let end = 0;
  for await (const [offset, chunk] of readData(version, monitor)) {
    if (offset > end) yield* zeros(offset - end, monitor);
    yield chunk;
    end = offset + chunk.length;
  }
  if (version.stat.size > end) yield* zeros(version.stat.size - end, monitor);
}

/** Fills an empty file of ours. Holes stay holes. */
export async function copyInto(
  fd: number,
  version: Version,
  monitor: ProgressMonitor,
): Promise<void> {
  for await (const [offset, chunk] of readData(version, monitor)) {
    for (let done = 0; done < chunk.length;)
      done += writeSync(fd, chunk, done, chunk.length - done, offset + done);
  }
  ftruncateSync(fd, version.stat.size);
}
