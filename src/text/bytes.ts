// File names, arguments and environment values are bytes, and need not be UTF-8. Throughout whatif they are
// strings in which each byte that is not UTF-8 stands as a lone surrogate, U+DC80 to U+DCFF.
import { isUtf8 } from 'node:buffer';

const ESCAPED_BYTE = /[\udc80-\udcff]/u;

export const hasRawBytes = (text: string): boolean =>
  !text.isWellFormed() && ESCAPED_BYTE.test(text);

// In Latin-1 text: a run of well-formed UTF-8, or else one byte. The run is bounded, or the matcher's stack would overflow.
const PIECE =
  /((?:[\0-\x7f]|[\xc2-\xdf][\x80-\xbf]|(?:\xe0[\xa0-\xbf]|[\xe1-\xec\xee\xef][\x80-\xbf]|\xed[\x80-\x9f]|(?:\xf0[\x90-\xbf]|[\xf1-\xf3][\x80-\xbf]|\xf4[\x80-\x8f])[\x80-\xbf])[\x80-\xbf]){1,4096})|./gs;

export function decode(bytes: Buffer): string {
  if (isUtf8(bytes)) return bytes.toString();
  return bytes
    .toString('latin1')
    .replace(PIECE, (piece, run: string | undefined, at: number) =>
      run === undefined
        ? String.fromCharCode(0xdc00 + piece.charCodeAt(0))
        : bytes.toString('utf8', at, at + run.length),
    );
}

export function encode(text: string): Buffer {
  if (!hasRawBytes(text)) return Buffer.from(text);
  // Each escaped byte counts as three here.
  const bytes = Buffer.allocUnsafe(Buffer.byteLength(text));
  let size = 0;
  text
    .split(/([\udc80-\udcff]+)/u)
    .forEach((part, index) => (size += bytes.write(part, size, index % 2 ? 'latin1' : 'utf8')));
  return bytes.subarray(0, size);
}

/** The form of a path that `node:fs` takes without damage. */
export const raw = (path: string): string | Buffer => (hasRawBytes(path) ? encode(path) : path);

/** Whether Node may have destroyed bytes when it made this string. */
export const isDamaged = (text: string): boolean => text.includes('\ufffd');
