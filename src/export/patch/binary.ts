// Git's binary hunks: the whole content, deflated, in lines of base 85.
import { pipeline, Readable } from 'node:stream';
import { createDeflate, deflateSync } from 'node:zlib';
import type { DiffLine } from '../../changes/diff/hunks.js';

const DIGITS = Buffer.from(
  '0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz!#$%&()*+-;<=>?@^_`{|}~',
);
const LINE_BYTES = 52;

const line = (text: string): DiffLine => ({ role: 'context', text });

/** A letter gives the number of bytes, and then each four bytes take five digits. */
function encodeLine(bytes: Buffer): DiffLine {
  const text = Buffer.allocUnsafe(1 + 5 * Math.ceil(bytes.length / 4));
  text[0] = DIGITS[9 + bytes.length] as number;
  for (let at = 0, end = 5; at < bytes.length; at += 4, end += 5) {
    let value = 0;
    for (let step = 0; step < 4; step++) value = value * 256 + (bytes[at + step] ?? 0);
    for (let step = 0; step < 5; step++, value = Math.floor(value / 85))
      text[end - step] = DIGITS[value % 85] as number;
  }
  return line(text.toString('latin1'));
}

function* encodeLines(bytes: Buffer): Generator<DiffLine> {
  for (let at = 0; at < bytes.length; at += LINE_BYTES)
    yield encodeLine(bytes.subarray(at, at + LINE_BYTES));
}

/** Small enough to deflate without holding the event loop up. */
const AT_ONCE = 1 << 16;

function deflate(content: Buffer | AsyncIterable<Buffer>): AsyncIterable<Buffer> | Buffer[] {
  if (Buffer.isBuffer(content) && content.length <= AT_ONCE) return [deflateSync(content)];
  // A failure reaches the reader of the last stream.
  return pipeline(Readable.from(content), createDeflate({ chunkSize: AT_ONCE }), () => {});
}

export async function* literalHunk(
  size: number,
  content: Buffer | AsyncIterable<Buffer>,
): AsyncGenerator<Iterable<DiffLine>> {
  yield [line(`literal ${size}`)];
  let rest = Buffer.alloc(0);
  for await (const chunk of deflate(content)) {
    const bytes = Buffer.concat([rest, chunk]);
    const whole = bytes.length - (bytes.length % LINE_BYTES);
    yield encodeLines(bytes.subarray(0, whole));
    rest = bytes.subarray(whole);
  }
  yield [...encodeLines(rest), line('')];
}
