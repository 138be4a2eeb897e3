// The shell commands that write a file's content. POSIX has no base64, so they use a
// here-document where that holds the content exactly, and `printf` where it does not.
import { isUtf8 } from 'node:buffer';
import type { Stat } from '../../base/fs/stat.js';
import { decode } from '../../base/text/bytes.js';
import { readContent } from '../../explain/diff/content.js';
import { BLOCK_BYTES, readData, type Version } from '../../tree/version.js';
import { delimiterFor, printBytes, printText } from './words.js';

/** A shell reads a whole command before it runs it, so a larger file is written in pieces. */
const ONE_COMMAND_BYTES = 1 << 20;
const BYTES_PER_PRINTF = 256;
const ZERO_BLOCK = Buffer.alloc(BLOCK_BYTES);
/** A line with its newline, or a part of a long one. */
const TEXT_PIECE = /[^\n]{0,1000}\n|[^\n]{1,1000}/gu;

/** The shell functions that `inPieces` uses. dd reports on stderr even when all is well. */
export const PIECE_FUNCTIONS = `# write_at BLOCK PATH: writes stdin into the file, from that block of ${BLOCK_BYTES} bytes on.
write_at() { said=$(dd of="$2" obs=${BLOCK_BYTES} seek="$1" conv=notrunc 2>&1) || fail "$said"; }
# set_size BYTES PATH
set_size() { said=$(dd if=/dev/null of="$2" bs=1 seek="$1" 2>&1) || fail "$said"; }`;

/** One command that pipes the output of all the `printf`s into `reader`. */
function pipeInto(reader: string, printfs: readonly string[]): string {
  if (printfs.length === 1) return `${printfs[0]} | ${reader}`;
  const body = printfs.map((printf) => `  ${printf}\n`).join('');
  return `{\n${body}} | ${reader}`;
}

function binaryCommand(reader: string, bytes: Buffer): string {
  const printfs: string[] = [];
  for (let start = 0; start < bytes.length; start += BYTES_PER_PRINTF)
    printfs.push(printBytes(bytes.subarray(start, start + BYTES_PER_PRINTF)));
  return pipeInto(reader, printfs);
}

function textCommand(reader: string, text: string): string {
  const delimiter = delimiterFor(text);
  if (delimiter) return `${reader} <<'${delimiter}'\n${text}${delimiter}`;
  // One `printf` for each line, so that the text can still be read and edited.
  const pieces = text.match(TEXT_PIECE) ?? [];
  return pipeInto(reader, pieces.map(printText));
}

const isSparse = (stat: Stat): boolean => stat.used !== undefined;

export const mayNeedPieces = (stat: Stat): boolean =>
  stat.size > ONE_COMMAND_BYTES || isSparse(stat);

/** One command that gives the content to `reader`. Undefined if it must be written in pieces. */
export function inOneCommand(version: Version, reader: string): string | undefined {
  const content = readContent(version);
  if (!('bytes' in content)) return undefined;
  const { kind, bytes } = content;
  if (bytes.length === 0) return `${reader} < /dev/null`;
  if (kind === 'text' && (bytes.length <= ONE_COMMAND_BYTES || isUtf8(bytes)))
    return textCommand(reader, decode(bytes));
  return mayNeedPieces(version.stat) ? undefined : binaryCommand(reader, bytes);
}

/** The stretches of a chunk that lie between its blocks of zeros. */
function* dataRanges(chunk: Buffer): Generator<{ start: number; end: number }> {
  const isHole = (at: number): boolean => ZERO_BLOCK.equals(chunk.subarray(at, at + BLOCK_BYTES));
  let start = 0;
  while (start < chunk.length) {
    let end = start;
    while (end < chunk.length && !isHole(end)) end += BLOCK_BYTES;
    if (end > start) yield { start, end };
    start = end + BLOCK_BYTES;
  }
}

/** Fills the empty file that the shell word `path` names. A sparse file's holes stay holes. */
export async function* inPieces(version: Version, path: string): AsyncGenerator<string> {
  const { stat } = version;
  for await (const [offset, chunk] of readData(version)) {
    const ranges = isSparse(stat) ? dataRanges(chunk) : [{ start: 0, end: chunk.length }];
    for (const { start, end } of ranges) {
      const block = (offset + start) / BLOCK_BYTES;
      yield binaryCommand(`write_at ${block} ${path}`, chunk.subarray(start, end));
    }
  }
  if (isSparse(stat)) yield `set_size ${stat.size} ${path}`;
}
