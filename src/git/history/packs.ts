// Tells from the names of loose objects and the indexes of packs which objects a repository has.
// The formats are those of gitformat-pack(5).
import { closeSync, existsSync, openSync, readSync } from 'node:fs';
import { constants, inflateSync } from 'node:zlib';
import { raw } from '../../base/text/bytes.js';
import { forEachYielding } from '../../base/progress.js';
import { isDirectory } from '../../base/fs/stat.js';
import { losesVersion } from '../../tree/model.js';
import type { Repository, Side } from '../repository.js';
import { formatIn } from '../scratch.js';

const LOOSE = /^objects\/([0-9a-f]{2})\/([0-9a-f]{38}|[0-9a-f]{62})$/;
const PACK = /^(objects\/pack\/[\w-]+)\.(pack|idx)$/;
const LARGEST_INDEX = 1e9;
/** In an index: a signature and a version, and then how many ids begin with up to each byte. */
const SIGNATURE = 'ff744f6300000002';
const FAN_OUT = 8;
const IDS = FAN_OUT + 256 * 4;

/** Gives `length` bytes from a position. */
type Slicer = (start: number, length: number) => Buffer;

class PackIndex {
  readonly #head: Buffer;
  readonly count: number;

  constructor(
    private readonly slice: Slicer,
    private readonly idSize: number,
  ) {
    this.#head = slice(0, IDS);
    if (this.#head.toString('hex', 0, FAN_OUT) !== SIGNATURE)
      throw new Error("a pack's index is damaged");
    this.count = this.#upTo(255);
  }

  #upTo(byte: number): number {
    return byte < 0 ? 0 : this.#head.readUInt32BE(FAN_OUT + 4 * byte);
  }

  idAt(position: number): Buffer {
    return this.slice(IDS + position * this.idSize, this.idSize);
  }

  *ids(): Generator<Buffer> {
    for (let position = 0; position < this.count; position++) yield this.idAt(position);
  }

  positionOf(id: Buffer): number | undefined {
    const byte = id.readUInt8(0);
    for (let low = this.#upTo(byte - 1), high = this.#upTo(byte); low < high;) {
      const middle = (low + high) >>> 1;
      const order = id.compare(this.idAt(middle));
      if (order === 0) return middle;
      if (order < 0) high = middle;
      else low = middle + 1;
    }
    return undefined;
  }

  /** Where in the pack the object is. Its checksums lie between the ids and the offsets. */
  offsetAt(position: number): number {
    const offsets = IDS + this.count * (this.idSize + 4);
    const small = this.slice(offsets + 4 * position, 4).readUInt32BE();
    if (small < 2 ** 31) return small;
    return Number(
      this.slice(offsets + 4 * this.count + 8 * (small - 2 ** 31), 8).readBigUInt64BE(),
    );
  }
}

const looseNameOf = (id: string): string => `objects/${id.slice(0, 2)}/${id.slice(2)}`;

function exists(repository: Repository, name: string, side: Side): boolean {
  const file = repository.fileOf(name, side);
  return file !== undefined && existsSync(raw(file));
}

/** Without their endings. One counts only with both of its files. */
const packsOf = (repository: Repository, side: Side): string[] =>
  repository
    .namesBelow('objects/pack', side)
    .flatMap((name) => (name.endsWith('.idx') && PACK.exec(name)?.[1]) || [])
    .filter((pack) => ['idx', 'pack'].every((end) => exists(repository, `${pack}.${end}`, side)));

/**
 * The objects that the host has and would not have afterwards, each with the name of a file that
 * held it. An object's file never changes, so one that does is taken for damaged.
 */
export async function vanishedObjects(repository: Repository): Promise<Map<string, string>> {
  const vanished = new Map<string, string>();
  const lost = new Set<string>();
  for (const [name, change] of repository.changes) {
    const isObject = LOOSE.test(name) || PACK.test(name);
    if (isObject && losesVersion(change) && !isDirectory(change.before)) lost.add(name);
  }
  if (lost.size === 0) return vanished;

  const idSize = formatIn(repository.read('config', 'old')).isSha256 ? 32 : 20;
  const open = (pack: string, side: Side): PackIndex => {
    const bytes = repository.read(`${pack}.idx`, side, LARGEST_INDEX) ?? Buffer.alloc(0);
    return new PackIndex((start, length) => bytes.subarray(start, start + length), idSize);
  };
  const lostPartOf = (pack: string): string | undefined =>
    [`${pack}.pack`, `${pack}.idx`].find((name) => lost.has(name));
  const staying = packsOf(repository, 'next')
    .filter((pack) => !lostPartOf(pack))
    .map((pack) => open(pack, 'next'))
    .sort((a, b) => b.count - a.count);
  const check = (id: Buffer, holder: string): void => {
    if (staying.some((pack) => pack.positionOf(id) !== undefined)) return;
    const hex = id.toString('hex');
    const loose = looseNameOf(hex);
    if (lost.has(loose) || !exists(repository, loose, 'next')) vanished.set(hex, holder);
  };

  await forEachYielding(lost, (name) => {
    const [, folder, rest] = LOOSE.exec(name) ?? [];
    if (rest) check(Buffer.from(`${folder}${rest}`, 'hex'), name);
  });
  const packs = new Set([...lost].flatMap((name) => PACK.exec(name)?.[1] ?? []));
  for (const pack of packs) {
    const holder = lostPartOf(pack) ?? pack;
    await forEachYielding(open(pack, 'old').ids(), (id) => check(id, holder));
  }
  return vanished;
}

function withFile<T>(file: string | undefined, action: (slice: Slicer) => T): T {
  const fd = openSync(raw(file ?? ''), 'r');
  try {
    return action((start, length) => {
      const bytes = Buffer.alloc(length);
      return bytes.subarray(0, readSync(fd, bytes, 0, length, start));
    });
  } finally {
    closeSync(fd);
  }
}

/** Those of the objects that the repository has afterwards, whether or not anything reaches them. */
export function storedAmong(repository: Repository, ids: readonly string[]): Set<string> {
  const stored = new Set(ids.filter((id) => exists(repository, looseNameOf(id), 'next')));
  for (const pack of ids.length > 0 ? packsOf(repository, 'next') : []) {
    withFile(repository.fileOf(`${pack}.idx`, 'next'), (slice) => {
      const index = new PackIndex(slice, (ids[0]?.length ?? 0) / 2);
      for (const id of ids)
        if (index.positionOf(Buffer.from(id, 'hex')) !== undefined) stored.add(id);
    });
  }
  return stored;
}

const START_BYTES = 1024;
const PACKED_COMMIT = 1;

/** The deflated start of a commit, unless it is stored as a delta. */
function startOfCommit(repository: Repository, id: string): Buffer | undefined {
  const loose = looseNameOf(id);
  if (exists(repository, loose, 'old')) return repository.read(loose, 'old');
  for (const pack of packsOf(repository, 'old')) {
    const offset = withFile(repository.fileOf(`${pack}.idx`, 'old'), (slice) => {
      const index = new PackIndex(slice, id.length / 2);
      const position = index.positionOf(Buffer.from(id, 'hex'));
      return position === undefined ? undefined : index.offsetAt(position);
    });
    if (offset === undefined) continue;
    const file = repository.fileOf(`${pack}.pack`, 'old');
    const entry = withFile(file, (slice) => slice(offset, START_BYTES));
    // The type and the size come first, and end with a byte that lacks the high bit.
    if (((entry.readUInt8(0) >> 4) & 7) === PACKED_COMMIT)
      return entry.subarray(entry.findIndex((byte) => byte < 0x80) + 1);
  }
  return undefined;
}

/** The tree of one of the host's commits, where that takes no git to tell. */
export function treeOfCommit(repository: Repository, id: string): string | undefined {
  const start = startOfCommit(repository, id);
  const text = start && inflateSync(start, { finishFlush: constants.Z_SYNC_FLUSH });
  return text && /^(?:commit \d+\0)?tree (\w+)\n/.exec(text.toString('latin1', 0, 100))?.[1];
}
