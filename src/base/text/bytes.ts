// Converts between bytes and strings without loss. File names, arguments and environment values
// are bytes, and need not be UTF-8. Throughout whatif they are strings in which each byte that is
// not UTF-8 stands as a lone surrogate, U+DC80 to U+DCFF, as with Python's "surrogateescape".
import { isUtf8 } from 'node:buffer';

const ESCAPE_BASE = 0xdc00;
const ESCAPED_BYTES = /([\udc80-\udcff]+)/u;

/** The well-formed UTF-8 sequences, as patterns for bytes held as Latin-1. */
const CONTINUATION = '[\\x80-\\xbf]';
const UTF8_SEQUENCES = [
  '[\\0-\\x7f]',
  `[\\xc2-\\xdf]${CONTINUATION}`,
  `\\xe0[\\xa0-\\xbf]${CONTINUATION}`,
  `[\\xe1-\\xec\\xee\\xef]${CONTINUATION}{2}`,
  `\\xed[\\x80-\\x9f]${CONTINUATION}`,
  `\\xf0[\\x90-\\xbf]${CONTINUATION}{2}`,
  `[\\xf1-\\xf3]${CONTINUATION}{3}`,
  `\\xf4[\\x80-\\x8f]${CONTINUATION}{2}`,
];
/** A run of UTF-8, or else one byte. The run is bounded, or the matcher's stack would overflow. */
const UTF8_RUN_OR_BYTE = new RegExp(`((?:${UTF8_SEQUENCES.join('|')}){1,4096})|.`, 'gs');

/** Whether the text stands for bytes that are not UTF-8. */
export const hasRawBytes = (text: string): boolean =>
  !text.isWellFormed() && ESCAPED_BYTES.test(text);

export function decode(bytes: Buffer): string {
  if (isUtf8(bytes)) return bytes.toString();
  const decodeMatch = (match: string, run: string | undefined, offset: number): string => {
    if (run === undefined) return String.fromCharCode(ESCAPE_BASE + match.charCodeAt(0));
    return bytes.toString('utf8', offset, offset + run.length);
  };
  return bytes.toString('latin1').replace(UTF8_RUN_OR_BYTE, decodeMatch);
}

export function encode(text: string): Buffer {
  if (!hasRawBytes(text)) return Buffer.from(text);
  // This is more than enough, since each escaped byte counts as three.
  const bytes = Buffer.allocUnsafe(Buffer.byteLength(text));
  let size = 0;
  // Every second part is escaped bytes. Latin-1 writes the low byte of each character.
  text.split(ESCAPED_BYTES).forEach((part, index) => {
    size += bytes.write(part, size, index % 2 === 1 ? 'latin1' : 'utf8');
  });
  return bytes.subarray(0, size);
}

/** The form of a path that `node:fs` takes without damage. */
export const raw = (path: string): string | Buffer => (hasRawBytes(path) ? encode(path) : path);

/** Whether Node may have destroyed bytes when it made this string: it puts U+FFFD for them. */
export const isDamaged = (text: string): boolean => text.includes('\ufffd');
