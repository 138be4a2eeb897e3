import { decode } from './bytes.js';

function decodeText(bytes: Buffer): string {
  const even = bytes.subarray(0, bytes.length & ~1);
  if (bytes[0] === 0xff && bytes[1] === 0xfe) return even.toString('utf16le');
  return bytes[0] === 0xfe && bytes[1] === 0xff
    ? Buffer.from(even).swap16().toString('utf16le')
    : decode(bytes);
}

/** The lines of a file that a person may have saved: with a BOM, as UTF-16, with any line endings. */
export const textLines = (bytes: Buffer): string[] =>
  decodeText(bytes)
    .replace(/^\ufeff/, '')
    .split(/\r\n|\n|\r/);
