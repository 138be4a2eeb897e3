// File names, arguments and environment values are bytes, and need not be UTF-8. Throughout whatif they are
// strings in which each byte that is not UTF-8 stands as a lone surrogate, U+DC80 to U+DCFF.
import { isUtf8 } from 'node:buffer';

const ESCAPED_BYTE = /[\udc80-\udcff]/u;

export const hasRawBytes = (text: string): boolean => !text.isWellFormed() && ESCAPED_BYTE.test(text);

export function decode(bytes: Buffer): string {
  if (isUtf8(bytes)) return bytes.toString();
  let text = '';
  for (let at = 0; at < bytes.length; ) {
    const length = [1, 2, 3, 4].find((n) => isUtf8(bytes.subarray(at, at + n)));
    text += length ? bytes.toString('utf8', at, at + length) : String.fromCharCode(0xdc00 + bytes.readUInt8(at));
    at += length ?? 1;
  }
  return text;
}

export function encode(text: string): Buffer {
  if (!hasRawBytes(text)) return Buffer.from(text);
  const parts = text.split(/([\udc80-\udcff])/u);
  return Buffer.concat(parts.map((part, i) => (i % 2 ? Buffer.of(part.charCodeAt(0) - 0xdc00) : Buffer.from(part))));
}

/** The form of a path that `node:fs` takes without damage. */
export const raw = (path: string): string | Buffer => (hasRawBytes(path) ? encode(path) : path);

/** Whether Node may have destroyed bytes when it made this string. */
export const isDamaged = (text: string): boolean => text.includes('\ufffd');
