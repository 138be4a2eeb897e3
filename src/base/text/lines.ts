// Splits a text file into lines, however an editor has saved it.
import { decode } from './bytes.js';

/** UTF-16 if the file begins with its byte order mark, and else UTF-8. */
function decodeText(bytes: Buffer): string {
  const wholeUnits = bytes.subarray(0, bytes.length - (bytes.length % 2));
  const isLittleEndian = bytes[0] === 0xff && bytes[1] === 0xfe;
  const isBigEndian = bytes[0] === 0xfe && bytes[1] === 0xff;
  if (isLittleEndian) return wholeUnits.toString('utf16le');
  if (isBigEndian) return Buffer.from(wholeUnits).swap16().toString('utf16le');
  return decode(bytes);
}

/** Without a byte order mark, and without the line endings, which may be LF, CRLF or CR. */
export const textLines = (bytes: Buffer): string[] =>
  decodeText(bytes)
    .replace(/^\ufeff/, '')
    .split(/\r\n|\n|\r/);
