// Reading stat with Node alone. Extended attributes are out of its reach.
import {
  type BigIntStats,
  closeSync,
  constants,
  lstatSync,
  openSync,
  readdirSync,
  readlinkSync,
  readSync,
} from 'node:fs';
import { codeOf } from '../../base/errors.js';
import { childOf, nameOf } from '../../base/paths.js';
import { yieldToEventLoop } from '../../base/progress.js';
import { platform } from '../../platform/index.js';
import { decode, raw } from '../../text/bytes.js';
import type { WalkEntry, WalkOptions } from '../operations.js';
import type { FileType, Stat } from '../stat.js';

const BILLION = 1_000_000_000n;
/** Flags against following a symlink and waiting on a FIFO. Windows has neither. */
export const NO_SURPRISES = (constants.O_NOFOLLOW ?? 0) | (constants.O_NONBLOCK ?? 0);

function typeOf(stats: BigIntStats): FileType {
  if (stats.isFile()) return 'file';
  if (stats.isDirectory()) return 'directory';
  if (stats.isSymbolicLink()) return 'symlink';
  if (stats.isFIFO()) return 'fifo';
  return stats.isSocket() ? 'socket' : 'device';
}

function split(time: bigint): [seconds: number, nanoseconds: number] {
  const nanoseconds = ((time % BILLION) + BILLION) % BILLION;
  return [Number((time - nanoseconds) / BILLION), Number(nanoseconds)];
}

export function deviceNumbers(
  rdev: bigint,
  platform: NodeJS.Platform,
): [major: bigint, minor: bigint] {
  return platform === 'darwin'
    ? [(rdev >> 24n) & 0xffn, rdev & 0xffffffn]
    : [(rdev >> 8n) & 0xfffn, (rdev & 0xffn) | ((rdev >> 12n) & 0xfff00n)];
}

const status = (path: string): BigIntStats => lstatSync(raw(path), { bigint: true });

export function inspect(path: string, stats = status(path)): Stat {
  const type = typeOf(stats);
  const [mtime, mtimeNs] = split(stats.mtimeNs);
  const [ctime, ctimeNs] = split(stats.ctimeNs);
  const stat: Stat = {
    type,
    mode: Number(stats.mode) & 0o7777,
    uid: Number(stats.uid),
    gid: Number(stats.gid),
    size: type === 'directory' ? 0 : Number(stats.size),
    mtime,
    mtimeNs,
    ctime,
    ctimeNs,
    ino: stats.ino >> 53n ? String(stats.ino) : Number(stats.ino),
    dev: Number(stats.dev),
    links: Number(stats.nlink),
  };
  if (type === 'file' && stats.blocks * 512n + 4096n < stats.size)
    stat.used = Number(stats.blocks) * 512;
  if (type === 'symlink') stat.target = decode(readlinkSync(raw(path), 'buffer'));
  if (type === 'device')
    stat.device = `${stats.isCharacterDevice() ? 'c' : 'b'} ${deviceNumbers(stats.rdev, platform).join(' ')}`;
  return stat;
}

export const namesIn = (directory: string): string[] =>
  readdirSync(raw(directory), 'buffer').map(decode);

export async function sameContent(a: string, b: string): Promise<boolean> {
  const fds: number[] = [];
  try {
    for (const path of [a, b]) fds.push(openSync(raw(path), constants.O_RDONLY | NO_SURPRISES));
    for (; ; await yieldToEventLoop()) {
      const [left, right] = fds.map((fd) => {
        const chunk = Buffer.allocUnsafe(1 << 16);
        return chunk.subarray(0, readSync(fd, chunk));
      }) as [Buffer, Buffer];
      if (!left.equals(right)) return false;
      if (left.length === 0) return true;
    }
  } finally {
    for (const fd of fds) closeSync(fd);
  }
}

function entryOf(path: string, depth: number, { marks }: WalkOptions): WalkEntry {
  const stats = status(path);
  const entry: WalkEntry = [depth, nameOf(path), inspect(path, stats)];
  // Adding an entry sets two of a directory's times; only `touch` sets all three.
  if (
    marks &&
    stats.isDirectory() &&
    stats.atimeNs === stats.mtimeNs &&
    stats.mtimeNs === stats.ctimeNs
  )
    entry[3] = { born: Number(stats.birthtimeMs), touched: true };
  return entry;
}

export async function walkTree(
  top: string,
  options: WalkOptions,
  isMount: (path: string) => boolean,
  visit: (entry: WalkEntry) => void,
): Promise<void> {
  // In a layer every entry is a change, but a host directory that is closed to us just looks empty.
  const passedOver = options.marks ? 'ENOENT' : 'ENOENT EACCES EPERM';
  const enter = async (directory: string, depth: number): Promise<void> => {
    if (
      depth >= (options.depth ?? Infinity) ||
      options.skip?.includes(directory) ||
      (depth > 0 && isMount(directory))
    )
      return;
    let count = 0;
    for (const name of tolerating(passedOver, () => namesIn(directory)) ?? []) {
      const path = childOf(directory, name);
      const entry = tolerating(passedOver, () => entryOf(path, depth + 1, options));
      if (entry) visit(entry);
      if (entry?.[2].type === 'directory') await enter(path, depth + 1);
      if (count++ % 256 === 0) await yieldToEventLoop();
    }
  };
  const entry = entryOf(top, 0, options);
  visit(entry);
  if (entry[2].type === 'directory') await enter(top, 0);
}

export function tolerating<T>(codes: string, action: () => T): T | undefined {
  try {
    return action();
  } catch (error) {
    if (codes.split(' ').includes(codeOf(error) ?? '')) return undefined;
    throw error;
  }
}
