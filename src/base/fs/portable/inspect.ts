// Reads a file's stat with Node alone. Extended attributes are out of reach.
import { type BigIntStats, constants, lstatSync, readdirSync, readlinkSync } from 'node:fs';
import { posixMode } from '../../platform/index.js';
import { system } from '../../platform/system.js';
import { decode, raw } from '../../text/bytes.js';
import type { FileType, Stat } from '../stat.js';

const NANOSECONDS = 1_000_000_000n;
const BLOCK_SIZE = 512n;
/** A file that takes up this much less than its size has holes. */
const SMALLEST_HOLE = 4096n;

/** Flags for `open` against following a symlink and waiting on a FIFO. Windows has neither. */
export const NO_FOLLOW_NO_WAIT = (constants.O_NOFOLLOW ?? 0) | (constants.O_NONBLOCK ?? 0);

function typeOf(stats: BigIntStats): FileType {
  if (stats.isFile()) return 'file';
  if (stats.isDirectory()) return 'directory';
  if (stats.isSymbolicLink()) return 'symlink';
  if (stats.isFIFO()) return 'fifo';
  return stats.isSocket() ? 'socket' : 'device';
}

/** The nanoseconds are never negative, even before 1970. */
function splitTime(time: bigint): [seconds: number, nanoseconds: number] {
  const nanoseconds = ((time % NANOSECONDS) + NANOSECONDS) % NANOSECONDS;
  return [Number((time - nanoseconds) / NANOSECONDS), Number(nanoseconds)];
}

function describeDevice(stats: BigIntStats): string {
  const kind = stats.isCharacterDevice() ? 'c' : 'b';
  return [kind, ...system.deviceNumbers(stats.rdev)].join(' ');
}

export const exactStats = (path: string): BigIntStats => lstatSync(raw(path), { bigint: true });

export function inspect(path: string, stats = exactStats(path)): Stat {
  const type = typeOf(stats);
  const [mtime, mtimeNs] = splitTime(stats.mtimeNs);
  const [ctime, ctimeNs] = splitTime(stats.ctimeNs);
  const stat: Stat = {
    type,
    mode: posixMode(type, Number(stats.mode) & 0o7777),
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
  const used = stats.blocks * BLOCK_SIZE;
  if (type === 'file' && used + SMALLEST_HOLE < stats.size) stat.used = Number(used);
  if (type === 'symlink') stat.target = decode(readlinkSync(raw(path), 'buffer'));
  if (type === 'device') stat.device = describeDevice(stats);
  return stat;
}

export const exists = (path: string): boolean =>
  lstatSync(raw(path), { throwIfNoEntry: false }) !== undefined;

export const namesIn = (directory: string): string[] =>
  readdirSync(raw(directory), 'buffer').map(decode);
