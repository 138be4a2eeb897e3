// Puts a file with large holes into an archive without them, in GNU's sparse format 1.0. GNU tar,
// bsdtar, Python and Go read it. The content is a map of the ranges that hold data, and then these.
import type { Range } from '../../base/fs/operations.js';
import { diskSize, type Stat } from '../../base/fs/stat.js';
import type { ProgressMonitor } from '../../base/progress.js';
import { rangesOf, readRanges, type Version } from '../../tree/version.js';
import { padding, tarHeader, type TarMember } from './header.js';

/** Fewer are written as zeros, which every reader understands. */
const FEWEST_HOLE_BYTES = 64e6;

export const hasLargeHoles = (stat: Stat): boolean =>
  stat.size - diskSize(stat) > FEWEST_HOLE_BYTES;

function mapOf(ranges: readonly Range[], size: number): Buffer {
  // An empty range at the end gives the file its size.
  const all: readonly Range[] = ranges.at(-1)?.[1] === size ? ranges : [...ranges, [size, size]];
  const lines = all.map(([start, end]) => `${start}\n${end - start}\n`);
  const map = Buffer.from(`${all.length}\n${lines.join('')}`);
  return Buffer.concat([map, padding(map.length)]);
}

/** All its blocks, the header's too. */
export async function* sparseMember(
  member: TarMember,
  version: Version,
  monitor: ProgressMonitor,
): AsyncGenerator<Buffer> {
  const ranges = await rangesOf(version);
  const map = mapOf(ranges, version.stat.size);
  const sparseSize = ranges.reduce((sum, [start, end]) => sum + end - start, map.length);
  yield tarHeader({ ...member, sparseSize });
  yield map;
  for await (const [, chunk] of readRanges(version, ranges, monitor)) yield chunk;
  yield padding(sparseSize);
}
