// The listings of a large tree keep each directory's plain files packed, in a tenth of the memory.
import { deflateRawSync, inflateRawSync } from 'node:zlib';
import { pack, type PackedStat, unpack } from '../../base/fs/packed-stat.js';
import { isHardLinked } from '../../base/fs/stat.js';
import type { Bundle, Listed } from '../../tree/listing.js';
import { addStamps } from '../../tree/stamps.js';
import { spaceTakenBy } from './copy/limits.js';

/** The files that git/ and relocate/ look for in every directory. */
const LOOKED_FOR = new Set(['.git', 'HEAD', 'index', 'gitdir', 'commondir', '.modules.yaml']);

/** Whether its stat is all that there is to know, and no search of a listing has to come across it. */
export const mayBeBundled = (name: string, { stat, isRacy, hints }: Listed): boolean =>
  stat.type === 'file' && !isHardLinked(stat) && !isRacy && !hints && !LOOKED_FOR.has(name);

class PackedBundle implements Bundle {
  readonly count: number;
  readonly sum: number;
  readonly bytes: number;
  readonly #packed: string;

  constructor(files: readonly [string, Listed][]) {
    const stats = files.map(([, { stat }]) => stat);
    this.count = files.length;
    this.sum = addStamps(0, stats);
    this.bytes = stats.reduce((sum, stat) => sum + spaceTakenBy(stat), 0);
    const rows = JSON.stringify(files.map(([name, { stat }]) => [name, pack(stat)]));
    // As a string, since zlib's buffer is a part of a much larger one.
    this.#packed = deflateRawSync(rows, { level: 1 }).toString('latin1');
  }

  files(): [string, Listed][] {
    const text = inflateRawSync(Buffer.from(this.#packed, 'latin1')).toString();
    const rows = JSON.parse(text) as [string, PackedStat][];
    return rows.map((row) => [row[0], { stat: unpack(row[1]) }]);
  }
}

/** For `Reader.bundleUp`. */
export function bundleUp(directory: Listed): void {
  const children = [...(directory.children ?? [])];
  const files = children.filter(([name, file]) => mayBeBundled(name, file));
  if (directory.bundle || files.length === 0) return;
  directory.bundle = new PackedBundle(files);
  directory.children = new Map(children.filter(([name, file]) => !mayBeBundled(name, file)));
}
