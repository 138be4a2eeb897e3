// Reads refs straight from their files, for where no git may be started, or where only some of the
// files are at hand. The formats are those of gitrepository-layout(5) and git's reftable.txt.
import { decode } from '../base/text/bytes.js';

export const isId = (value: string): boolean => /^([0-9a-f]{40}|[0-9a-f]{64})$/.test(value);

/** A full name, and an object's id or "ref: " and another name. Without one, the ref is deleted. */
export type RefRecord = [name: string, value: string | undefined];

/** Gives a file by its name in a git directory. Undefined if it is not there. */
export type FileReader = (name: string) => Buffer | undefined;

/** The name that a symbolic ref stands for. */
export const targetOf = (value: string | undefined): string | undefined =>
  value?.startsWith('ref: ') ? value.slice('ref: '.length) : undefined;

export const looseRef = (read: FileReader, name: string): string | undefined => {
  const bytes = read(name);
  return bytes && decode(bytes).trimEnd();
};

const PACKED_LINE = /^(?:([0-9a-f]{40}|[0-9a-f]{64}) )?([^#^\n][^\n]*)/gm;

/** A line that is damaged is given as a name without a value. */
export function* packedRefs(read: FileReader): Generator<RefRecord> {
  const text = looseRef(read, 'packed-refs') ?? '';
  for (const [, id, name = ''] of text.matchAll(PACKED_LINE))
    yield [name, name.startsWith('refs/') ? id : undefined];
}

const REF_BLOCK = 'r'.charCodeAt(0);

/** Reads the records of one block of a reftable. Past the end, it throws a RangeError. */
export class Block {
  #key = Buffer.alloc(0);
  readonly #endOfRecords: number;

  /** A block ends with the offsets of its restart points, and their number. */
  constructor(
    private readonly bytes: Buffer,
    private at: number,
    end: number,
  ) {
    if (end <= at) throw new RangeError('a reftable is damaged');
    this.#endOfRecords = end - 2 - 3 * bytes.readUInt16BE(end - 2);
  }

  take(length: number): Buffer {
    return this.bytes.subarray(this.at, (this.at += length));
  }

  varint(): number {
    for (let value = 0; ; value = (value + 1) * 128) {
      const byte = this.bytes.readUInt8(this.at++);
      value += byte & 0x7f;
      if (byte < 0x80) return value;
    }
  }

  text(): string {
    return decode(this.take(this.varint()));
  }

  /** The caller takes each record's value, before it asks for the next. */
  *keys(): Generator<[key: Buffer, type: number]> {
    while (this.at < this.#endOfRecords) {
      const shared = this.#key.subarray(0, this.varint());
      const lengthAndType = this.varint();
      this.#key = Buffer.concat([shared, this.take(Math.floor(lengthAndType / 8))]);
      yield [this.#key, lengthAndType % 8];
    }
  }
}

/** Throws unless the table is whole: its footer repeats its header. */
export function layoutOf(table: Buffer): { header: number; footer: number; idSize: number } {
  const header = table.readUInt8(4) === 1 ? 24 : 28;
  const footer = table.length - header - 44;
  if (footer < header || !table.subarray(0, header).equals(table.subarray(footer, footer + header)))
    throw new RangeError('a reftable is damaged');
  return { header, footer, idSize: table.toString('latin1', 24, header) === 's256' ? 32 : 20 };
}

function* recordsOf(table: Buffer): Generator<RefRecord> {
  const { header, idSize } = layoutOf(table);
  // The first block counts from the start of the file.
  for (let start = 0, at = header; table[at] === REF_BLOCK; start = at) {
    const end = start + table.readUIntBE(at + 1, 3);
    const block = new Block(table, at + 4, end);
    for (const [name, type] of block.keys()) {
      // Its update index.
      block.varint();
      // A deletion, an id, an id with that of what it tags, or a symbolic ref.
      if (type === 0) yield [decode(name), undefined];
      else if (type === 3) yield [decode(name), `ref: ${block.text()}`];
      else yield [decode(name), block.take(type * idSize).toString('hex', 0, idSize)];
    }
    for (at = end; table[at] === 0;) at++;
  }
}

/** Newest first. */
export function* tablesOf(read: FileReader): Generator<Buffer> {
  for (const name of looseRef(read, 'reftable/tables.list')?.split('\n').reverse() ?? []) {
    const table = /^\w[\w.-]*$/.test(name) ? read(`reftable/${name}`) : undefined;
    if (table) yield table;
  }
}

/** Newest first, so the first record of a name is the one that counts. */
export function* tableRefs(read: FileReader): Generator<RefRecord> {
  for (const table of tablesOf(read)) yield* recordsOf(table);
}

export function valueIn(records: Iterable<RefRecord>, wanted: string): string | undefined {
  for (const [name, value] of records) if (name === wanted) return value;
  return undefined;
}

/** Beside a reftable, the file HEAD has this, only so that an older git sees a repository. */
const NO_HEAD = 'ref: refs/heads/.invalid';

export function headIn(read: FileReader): string | undefined {
  const loose = looseRef(read, 'HEAD');
  return loose === undefined || loose === NO_HEAD ? valueIn(tableRefs(read), 'HEAD') : loose;
}
