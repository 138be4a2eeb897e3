// Commands that write a file's content with nothing but POSIX tools, which have no base64.
import { isUtf8 } from 'node:buffer';
import { readChunks, readContent, type Version } from '../../changes/diff/content.js';
import type { Stat } from '../../fs/stat.js';
import { decode } from '../../text/bytes.js';
import { delimiterFor, printBytes, printText } from './words.js';

/** A shell reads a whole command before it runs it, so a large file is written in pieces. */
const ONE_COMMAND = 1 << 20;
const BLOCK = 4096;
const LINE_BYTES = 256;
const ZEROS = Buffer.alloc(BLOCK);

const pipe = (prints: readonly string[], reader: string): string =>
  prints.length === 1
    ? `${prints[0]} | ${reader}`
    : `{\n${prints.map((print) => `  ${print}\n`).join('')}} | ${reader}`;

const binaryPrints = (bytes: Buffer): string[] =>
  Array.from({ length: Math.ceil(bytes.length / LINE_BYTES) }, (_, index) =>
    printBytes(bytes.subarray(index * LINE_BYTES, (index + 1) * LINE_BYTES)),
  );

/** One for each line, so that it can still be read and edited. */
const textPrints = (text: string): string[] =>
  (text.match(/[^\n]{0,1000}\n|[^\n]{1,1000}/gu) ?? []).map(printText);

export const mayNeedPieces = ({ size, used }: Stat): boolean =>
  size > ONE_COMMAND || used !== undefined;

/** One command that gives the content to `reader`. Undefined if the file must be written in pieces. */
export function inOneCommand(version: Version, reader: string): string | undefined {
  const content = readContent(version);
  if (!('bytes' in content)) return undefined;
  const { kind, bytes } = content;
  if (bytes.length === 0) return `${reader} < /dev/null`;
  const text =
    kind === 'text' && (bytes.length <= ONE_COMMAND || isUtf8(bytes)) ? decode(bytes) : undefined;
  const delimiter = text && delimiterFor(text);
  if (delimiter) return `${reader} <<'${delimiter}'\n${text}${delimiter}`;
  if (text !== undefined) return pipe(textPrints(text), reader);
  return mayNeedPieces(version.stat) ? undefined : pipe(binaryPrints(bytes), reader);
}

/** Fills the empty file that the word `path` names. A sparse file's blocks of zeros are passed over, and stay holes. */
export async function* inPieces(version: Version, path: string): AsyncGenerator<string> {
  const { size, used } = version.stat;
  let offset = 0;
  for await (const chunk of readChunks(version)) {
    const isHole = (at: number): boolean =>
      used !== undefined && ZEROS.equals(chunk.subarray(at, at + BLOCK));
    for (let start = 0, end = 0; start < chunk.length; start = end += BLOCK) {
      while (end < chunk.length && !isHole(end)) end += BLOCK;
      if (end > start)
        yield pipe(
          binaryPrints(chunk.subarray(start, end)),
          `write_at ${(offset + start) / BLOCK} ${path}`,
        );
    }
    offset += chunk.length;
  }
  if (used !== undefined) yield `set_size ${size} ${path}`;
}

/** The functions that those commands use. dd reports on stderr even when all is well. */
export const PIECE_FUNCTIONS = `# write_at BLOCK PATH: writes stdin into the file, from that block of ${BLOCK} bytes on.
write_at() { said=$(dd of="$2" obs=${BLOCK} seek="$1" conv=notrunc 2>&1) || fail "$said"; }
# set_size BYTES PATH
set_size() { said=$(dd if=/dev/null of="$2" bs=1 seek="$1" 2>&1) || fail "$said"; }`;
