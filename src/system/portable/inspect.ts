// Reading facts with Node alone. Extended attributes are out of its reach.
import { type BigIntStats, closeSync, lstatSync, openSync, readdirSync, readlinkSync, readSync } from 'node:fs';
import { decode, raw } from '../bytes.js';
import { codeOf } from '../errors.js';
import type { Facts, FileType } from '../facts.js';
import type { WalkEntry, WalkOptions } from '../operations.js';
import { breathe } from '../pace.js';
import { childOf, nameOf } from '../paths.js';

const BILLION = 1_000_000_000n;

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

export function inspect(path: string): Facts {
  const stats = lstatSync(raw(path), { bigint: true });
  const type = typeOf(stats);
  const [mtime, mtimeNs] = split(stats.mtimeNs);
  const [ctime, ctimeNs] = split(stats.ctimeNs);
  const facts: Facts = {
    type, mode: Number(stats.mode) & 0o7777, uid: Number(stats.uid), gid: Number(stats.gid),
    size: type === 'directory' ? 0 : Number(stats.size), mtime, mtimeNs, ctime, ctimeNs,
    ino: stats.ino >> 53n ? String(stats.ino) : Number(stats.ino), dev: Number(stats.dev), links: Number(stats.nlink),
  };
  if (type === 'file' && stats.blocks * 512n + 4096n < stats.size) facts.used = Number(stats.blocks) * 512;
  if (type === 'symlink') facts.target = decode(readlinkSync(raw(path), 'buffer'));
  if (type === 'device') facts.device = `${stats.isCharacterDevice() ? 'c' : 'b'} ${(stats.rdev >> 8n) & 0xfffn} ${stats.rdev & 0xffn}`;
  return facts;
}

export const namesIn = (directory: string): string[] => readdirSync(raw(directory), 'buffer').map(decode);

export async function sameContent(a: string, b: string): Promise<boolean> {
  const fds: number[] = [];
  try {
    for (const path of [a, b]) fds.push(openSync(raw(path), 'r'));
    for (; ; await breathe()) {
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

export async function walkTree(top: string, options: WalkOptions, isMount: (path: string) => boolean, visit: (entry: WalkEntry) => void): Promise<void> {
  const enter = async (directory: string, depth: number): Promise<void> => {
    if (depth >= (options.depth ?? Infinity) || options.skip?.includes(directory) || (depth > 0 && isMount(directory))) return;
    let count = 0;
    for (const name of tolerating('EACCES', () => namesIn(directory)) ?? []) {
      const path = childOf(directory, name);
      const facts = tolerating('ENOENT', () => inspect(path));
      if (facts) visit([depth + 1, name, facts]);
      if (facts?.type === 'directory') await enter(path, depth + 1);
      if (count++ % 256 === 0) await breathe();
    }
  };
  const facts = inspect(top);
  visit([0, nameOf(top), facts]);
  if (facts.type === 'directory') await enter(top, 0);
}

export function tolerating<T>(codes: string, action: () => T): T | undefined {
  try {
    return action();
  } catch (error) {
    if (codes.split(' ').includes(codeOf(error) ?? '')) return undefined;
    throw error;
  }
}
