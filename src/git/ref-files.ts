// Reads refs straight from their files, for where no git may be started, or where only some of the
// files are at hand. The formats are those of gitrepository-layout(5) and git's reftable.txt.
import { decode } from '../base/text/bytes.js';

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

export function* packedRefs(read: FileReader): Generator<RefRecord> {
  const text = looseRef(read, 'packed-refs') ?? '';
  for (const [, id, name = ''] of text.matchAll(/^([0-9a-f]{40,64}) (refs\/[^\n]+)/gm))
    yield [name, id];
}

const REF_BLOCK = 'r'.charCodeAt(0);

/** Throws a RangeError if the table is cut short. */
function* recordsOf(table: Buffer): Generator<RefRecord> {
  const isFirstVersion = table.readUInt8(4) === 1;
  const idSize = !isFirstVersion && table.toString('latin1', 24, 28) === 's256' ? 32 : 20;
  let at = isFirstVersion ? 24 : 28;
  const take = (length: number): Buffer => table.subarray(at, (at += length));
  const varint = (): number => {
    for (let value = 0; ; value = (value + 1) * 128) {
      const byte = table.readUInt8(at++);
      value += byte & 0x7f;
      if (byte < 0x80) return value;
    }
  };

  // The first block counts from the start of the file.
  for (let block = 0; table[at] === REF_BLOCK; block = at) {
    const end = block + table.readUIntBE(at + 1, 3);
    if (end <= at) throw new RangeError('a reftable is damaged');
    // The block ends with the offsets of its restart points, and their number.
    const endOfRecords = end - 2 - 3 * table.readUInt16BE(end - 2);
    let name = Buffer.alloc(0);
    for (at += 4; at < endOfRecords;) {
      const shared = name.subarray(0, varint());
      const lengthAndType = varint();
      name = Buffer.concat([shared, take(Math.floor(lengthAndType / 8))]);
      // Its update index.
      varint();
      // A deletion, an id, an id with that of what it tags, or a symbolic ref.
      const type = lengthAndType % 8;
      if (type === 0) yield [decode(name), undefined];
      else if (type === 3) yield [decode(name), `ref: ${decode(take(varint()))}`];
      else yield [decode(name), take(type * idSize).toString('hex', 0, idSize)];
    }
    for (at = end; table[at] === 0;) at++;
  }
}

/** Newest first, so the first record of a name is the one that counts. */
export function* tableRefs(read: FileReader): Generator<RefRecord> {
  for (const name of looseRef(read, 'reftable/tables.list')?.split('\n').reverse() ?? []) {
    const table = /^\w[\w.-]*$/.test(name) ? read(`reftable/${name}`) : undefined;
    if (table) yield* recordsOf(table);
  }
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
