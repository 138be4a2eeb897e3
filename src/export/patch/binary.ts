// Git's "literal" binary hunks: a file's whole content, deflated, in lines of base 85.
import { pipeline, Readable } from 'node:stream';
import { createDeflate, deflateSync } from 'node:zlib';
import type { DiffSection } from '../../explain/diff/batches.js';
import type { DiffLine } from '../../explain/diff/hunks.js';

const DIGITS =
  '0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz!#$%&()*+-;<=>?@^_`{|}~';
/** The first letter of a line says how many bytes it holds: A is 1, and z is 52. */
const LENGTH_LETTERS = 'ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz';
const LINE_BYTES = LENGTH_LETTERS.length;
/** Each group of four bytes takes five digits. */
const GROUP_BYTES = 4;
const GROUP_DIGITS = 5;
/** So much can be deflated in one call without holding the event loop up. */
const SYNC_BYTES = 1 << 16;

const line = (text: string): DiffLine => ({ role: 'context', text });

/** Writes the digits of the group at `start` into `text`. A short group is padded with zeros. */
function encodeGroup(bytes: Buffer, start: number, text: Buffer, offset: number): void {
  let value = 0;
  for (let index = 0; index < GROUP_BYTES; index++)
    value = value * 256 + (bytes[start + index] ?? 0);
  for (let index = GROUP_DIGITS - 1; index >= 0; index--) {
    text[offset + index] = DIGITS.charCodeAt(value % DIGITS.length);
    value = Math.floor(value / DIGITS.length);
  }
}

function encodeLine(bytes: Buffer): DiffLine {
  const groups = Math.ceil(bytes.length / GROUP_BYTES);
  const text = Buffer.allocUnsafe(1 + groups * GROUP_DIGITS);
  text[0] = LENGTH_LETTERS.charCodeAt(bytes.length - 1);
  for (let group = 0; group < groups; group++)
    encodeGroup(bytes, group * GROUP_BYTES, text, 1 + group * GROUP_DIGITS);
  return line(text.toString('latin1'));
}

function* encodeLines(bytes: Buffer): Generator<DiffLine> {
  for (let start = 0; start < bytes.length; start += LINE_BYTES)
    yield encodeLine(bytes.subarray(start, start + LINE_BYTES));
}

function deflate(content: Buffer | AsyncIterable<Buffer>): AsyncIterable<Buffer> | Buffer[] {
  if (Buffer.isBuffer(content) && content.length <= SYNC_BYTES) return [deflateSync(content)];
  // The callback has nothing to do: a failure reaches whoever reads the last stream.
  return pipeline(Readable.from(content), createDeflate({ chunkSize: SYNC_BYTES }), () => {});
}

/** `size` is that of the content before it is deflated. */
export async function* literalHunk(
  size: number,
  content: Buffer | AsyncIterable<Buffer>,
): AsyncGenerator<DiffSection[]> {
  yield [[line(`literal ${size}`)]];
  // The bytes that do not fill a line yet.
  let rest = Buffer.alloc(0);
  for await (const chunk of deflate(content)) {
    const bytes = Buffer.concat([rest, chunk]);
    const end = bytes.length - (bytes.length % LINE_BYTES);
    yield [encodeLines(bytes.subarray(0, end))];
    rest = bytes.subarray(end);
  }
  yield [encodeLines(rest), [line('')]];
}
