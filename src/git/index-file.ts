// Reads git's index, as gitformat-index(5) describes it. git itself is not run, since it would obey
// a configuration that the command may have written.
import { attempt } from '../base/errors.js';
import type { Stat } from '../base/fs/stat.js';
import { View } from '../base/stream.js';
import { decode } from '../base/text/bytes.js';

/** Where each number of an entry's stat cache is, from the start of the entry. Each has 32 bits. */
export const FIELD_AT = {
  ctime: 0,
  ctimeNs: 4,
  mtime: 8,
  mtimeNs: 12,
  dev: 16,
  ino: 20,
  mode: 24,
  uid: 28,
  gid: 32,
  size: 36,
};

const HEADER_SIZE = 12;
export const STAT_SIZE = 40;
const HAS_EXTENDED_FLAGS = 0x4000;
/** The part of the flags that has the size of the path. All ones stand for any greater size. */
const PATH_SIZE = 0xfff;
/** The sizes of an object's id with SHA-1 and with SHA-256. The index does not say which it has. */
const ID_SIZES = [20, 32];

/** Its id and path become text only when they are asked for, since an index may have a million. */
export class IndexEntry {
  constructor(
    /** Where the entry begins in the file. */
    readonly offset: number,
    /** With the extended flags in the upper 16 bits. */
    readonly flags: number,
    private readonly index: Pick<GitIndex, 'bytes' | 'idSize'>,
    /** The file's own bytes, unless it abbreviates paths. */
    private readonly pathBytes: Buffer,
    private readonly pathStart: number,
    private readonly pathEnd: number,
  ) {}

  /** The id of its content, in hex. */
  get id(): string {
    const start = this.offset + STAT_SIZE;
    return this.index.bytes.toString('hex', start, start + this.index.idSize);
  }

  /** From the top of the work tree, with forward slashes. */
  get path(): string {
    const text = this.pathBytes.toString('utf8', this.pathStart, this.pathEnd);
    const isUtf8 = !text.includes('\ufffd');
    return isUtf8 ? text : decode(this.pathBytes.subarray(this.pathStart, this.pathEnd));
  }

  get pathSize(): number {
    return this.pathEnd - this.pathStart;
  }

  /** Gives where it ends there. For so few bytes, a loop is faster than `copy`. */
  copyPath(target: Buffer, start: number): number {
    const { pathBytes, pathEnd } = this;
    let end = start;
    for (let at = this.pathStart; at < pathEnd; at++) target[end++] = pathBytes[at] as number;
    return end;
  }
}

export interface GitIndex {
  bytes: Buffer;
  /** Of the same bytes. It reads a number faster than they do. */
  view: DataView;
  idSize: number;
  /** Each reading parses them anew, which costs less than to keep an object for each. */
  entries: View<IndexEntry>;
  extensions: { name: string; data: Buffer }[];
}

/** Reads an index from front to back. Past its end, Buffer throws a RangeError. */
class IndexParser {
  readonly #version: number;
  readonly #view: DataView;
  #at = HEADER_SIZE;
  #previousPath: Buffer = Buffer.alloc(0);

  constructor(
    private readonly bytes: Buffer,
    private readonly idSize: number,
  ) {
    this.#version = bytes.readUInt32BE(4);
    this.#view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  }

  parse(): GitIndex | undefined {
    const { bytes, idSize } = this;
    if (this.#version < 2 || this.#version > 4) return undefined;
    const entries = new View((): Iterable<IndexEntry> =>
      new IndexParser(bytes, idSize).#entries(index),
    );
    const index: GitIndex = { bytes, view: this.#view, idSize, entries, extensions: [] };
    for (let left = bytes.readUInt32BE(8); left > 0; left--) this.#entry(index);

    const checksumAt = bytes.length - idSize;
    while (this.#at < checksumAt) {
      const name = this.#take(4).toString('latin1');
      index.extensions.push({ name, data: this.#take(this.#take(4).readUInt32BE()) });
    }
    return this.#at === checksumAt ? index : undefined;
  }

  *#entries(index: GitIndex): Generator<IndexEntry> {
    for (let left = this.bytes.readUInt32BE(8); left > 0; left--) yield this.#entry(index);
  }

  #take(size: number): Buffer {
    const start = this.#at;
    this.#at += size;
    if (size < 0 || this.#at > this.bytes.length) throw new RangeError('the index ends early');
    return this.bytes.subarray(start, this.#at);
  }

  #takeFlags(): number {
    this.#at += 2;
    return this.#view.getUint16(this.#at - 2);
  }

  #takeString(): Buffer {
    const text = this.#take(this.bytes.indexOf(0, this.#at) - this.#at);
    this.#at += 1;
    return text;
  }

  /** Seven bits a byte, as for the offsets in a pack. */
  #takeNumber(): number {
    let byte = this.#take(1).readUInt8();
    let value = byte & 0x7f;
    while (byte & 0x80) {
      byte = this.#take(1).readUInt8();
      value = (value + 1) * 128 + (byte & 0x7f);
    }
    return value;
  }

  #entry(index: GitIndex): IndexEntry {
    const offset = this.#at;
    this.#at += STAT_SIZE + this.idSize;
    let flags = this.#takeFlags();
    if (flags & HAS_EXTENDED_FLAGS) flags += this.#takeFlags() * 0x10000;

    if (this.#version === 4) {
      // A path is given as how much to cut off the one before, and what to append.
      const kept = this.#previousPath.length - this.#takeNumber();
      this.#previousPath = Buffer.concat([
        this.#previousPath.subarray(0, kept),
        this.#takeString(),
      ]);
      return new IndexEntry(offset, flags, index, this.#previousPath, 0, this.#previousPath.length);
    }
    const start = this.#at;
    const size = flags & PATH_SIZE;
    const end = size < PATH_SIZE ? start + size : this.bytes.indexOf(0, start);
    if (this.bytes[end] !== 0) throw new RangeError('a path does not end');
    this.#at = offset + Math.ceil((end + 1 - offset) / 8) * 8;
    return new IndexEntry(offset, flags, index, this.bytes, start, end);
  }
}

/** Undefined if the bytes are no index that we know. */
export function parseIndex(bytes: Buffer): GitIndex | undefined {
  if (bytes.toString('latin1', 0, 4) !== 'DIRC') return undefined;
  for (const idSize of ID_SIZES) {
    const index = attempt(() => new IndexParser(bytes, idSize).parse());
    if (index) return index;
  }
  return undefined;
}

/** The file beside a split index that has most of its entries. */
export function sharedIndexOf({ extensions, idSize }: GitIndex): string | undefined {
  const link = extensions.find(({ name }) => name === 'link');
  return link && `sharedindex.${link.data.toString('hex', 0, idSize)}`;
}

export const cachedField = (
  index: GitIndex,
  entry: IndexEntry,
  field: keyof typeof FIELD_AT,
): number => index.view.getUint32(entry.offset + FIELD_AT[field]);

/** As git keeps it: the lowest 32 bits. */
export const asCached = (value: number | string): number =>
  typeof value === 'number' ? value >>> 0 : Number(BigInt.asUintN(32, BigInt(value)));

export type CachedField =
  'ctime' | 'ctimeNs' | 'mtime' | 'mtimeNs' | 'ino' | 'size' | 'uid' | 'gid' | 'dev';

/** Whether the entry's stat cache has these fields of the stat. */
export const caches = (
  index: GitIndex,
  entry: IndexEntry,
  stat: Stat,
  fields: readonly CachedField[],
): boolean => fields.every((field) => cachedField(index, entry, field) === asCached(stat[field]));

/** With these equal, the entry was made from that very version of the file. */
export const WHOLE_VERSION: CachedField[] = ['ctime', 'ctimeNs', 'mtime', 'mtimeNs', 'size'];
