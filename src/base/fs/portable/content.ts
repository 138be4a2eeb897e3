// Compares and copies the content of files with Node alone. Holes are not read.
import fs from 'node:fs';
import type { FileHandle } from 'node:fs/promises';
import { askAbout } from '../../platform/ask.js';
import { system } from '../../platform/system.js';
import { noteWork, type ProgressMonitor } from '../../progress.js';
import { raw } from '../../text/bytes.js';
import type { Range } from '../operations.js';
import { NO_FOLLOW_NO_WAIT } from './inspect.js';

const CHUNK_BYTES = 1 << 20;
const BLOCK_BYTES = 512;
/** Fewer are read sooner than a program starts. */
const FEWEST_HOLE_BYTES = 1 << 24;

/** Node has no lseek. Prints where each range of data on stdin begins and ends, and then "end". */
const SEEK_PROGRAM = `
  ($data, $hole, $end) = @ARGV;
  while ($start = sysseek STDIN, $end, $data) {
    $end = sysseek STDIN, $start, $hole or die;
    printf "%d %d\\n", $start, $end;
  }
  print "end" if $!{ENXIO}`;

async function withOpen<T>(path: string, flags: number, use: (file: FileHandle) => Promise<T>) {
  const file = await fs.promises.open(raw(path), flags | NO_FOLLOW_NO_WAIT, 0o600);
  try {
    return await use(file);
  } finally {
    await file.close();
  }
}

/** From `offset` on. Where the system cannot tell data from holes, all counts as data. */
function rangesOf(fd: number, offset = 0): Range[] {
  const { size, blocks } = fs.fstatSync(fd);
  if (system.seekWhence && size - blocks * BLOCK_BYTES >= FEWEST_HOLE_BYTES) {
    const numbers = [system.seekWhence.data, system.seekWhence.hole, offset].map(String);
    const lines = askAbout(fd, '/usr/bin/perl', ['-e', SEEK_PROGRAM, ...numbers]).split('\n');
    if (lines.pop() === 'end') return lines.map((line) => line.split(' ').map(Number) as Range);
  }
  return offset < size ? [[offset, size]] : [];
}

export const dataRanges = (path: string, offset: number): Promise<Range[]> =>
  withOpen(path, fs.constants.O_RDONLY, ({ fd }) => Promise.resolve(rangesOf(fd, offset)));

function* piecesOf(ranges: readonly Range[]): Generator<[offset: number, length: number]> {
  for (const [start, end] of ranges)
    for (let at = start; at < end; at += CHUNK_BYTES) yield [at, Math.min(CHUNK_BYTES, end - at)];
}

function readAt(fd: number, offset: number, length: number): Buffer {
  const chunk = Buffer.allocUnsafe(length);
  let done = 0;
  for (let count = 1; count > 0 && done < length; done += count)
    count = fs.readSync(fd, chunk, done, length - done, offset + done);
  return chunk.subarray(0, done);
}

/** What is data in either of two files, in order and without overlaps. */
function union(ranges: Range[]): Range[] {
  const joined: Range[] = [];
  for (const [start, end] of ranges.sort(([a], [b]) => a - b)) {
    const last = joined.at(-1);
    if (last && start <= last[1]) last[1] = Math.max(last[1], end);
    else joined.push([start, end]);
  }
  return joined;
}

async function haveSameBytes(a: number, b: number, monitor: ProgressMonitor): Promise<boolean> {
  if (fs.fstatSync(a).size !== fs.fstatSync(b).size) return false;
  for (const [offset, length] of piecesOf(union([...rangesOf(a), ...rangesOf(b)]))) {
    if (!readAt(a, offset, length).equals(readAt(b, offset, length))) return false;
    await noteWork(monitor, length);
  }
  return true;
}

export const sameContent = (a: string, b: string, monitor: ProgressMonitor): Promise<boolean> =>
  withOpen(a, fs.constants.O_RDONLY, (left) =>
    withOpen(b, fs.constants.O_RDONLY, (right) => haveSameBytes(left.fd, right.fd, monitor)),
  );

/** `flags` are for opening `to`, which is not emptied before the source is open. */
export const copyContent = (from: string, to: string, flags: number, monitor: ProgressMonitor) =>
  withOpen(from, fs.constants.O_RDONLY, (source) =>
    withOpen(to, fs.constants.O_WRONLY | flags, async (target) => {
      const { size } = await source.stat();
      await target.truncate();
      for (const [offset, length] of piecesOf(rangesOf(source.fd))) {
        const chunk = readAt(source.fd, offset, length);
        for (let done = 0; done < chunk.length;)
          done += fs.writeSync(target.fd, chunk, done, chunk.length - done, offset + done);
        await noteWork(monitor, length);
      }
      await target.truncate(size);
    }),
  );
