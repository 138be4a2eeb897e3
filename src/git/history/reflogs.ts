// Reads reflogs straight from their files, or from a reftable.
import { inflateSync } from 'node:zlib';
import { decode } from '../../base/text/bytes.js';
import { Block, type FileReader, layoutOf, looseRef, tablesOf } from '../ref-files.js';

const LOG_BLOCK = 'g'.charCodeAt(0);

/** An entry of a reflog. */
export interface LogEntry {
  ref: string;
  /** What the ref was set to, and when, in seconds. */
  id: string;
  time: number;
  message: string;
}

export function* looseLog(read: FileReader, ref: string): Generator<LogEntry> {
  const lines = (looseRef(read, `logs/${ref}`) ?? '').matchAll(
    /^\w+ ([0-9a-f]{40,64}) [^\t\n]*> (\d+) [^\t\n]*\t?([^\n]*)/gm,
  );
  for (const [, id = '', time, message = ''] of lines)
    yield { ref, id, time: Number(time), message };
}

/** Each key with its entry, or with none if that is deleted. */
function* logsOf(table: Buffer): Generator<[key: string, entry?: LogEntry]> {
  const { header, footer, idSize } = layoutOf(table);
  let at = Number(table.readBigUInt64BE(footer + header + 24)) || header;
  while (at < footer && table[at] === LOG_BLOCK) {
    // Only the end of its deflated stream tells where the next block begins.
    const { buffer, engine } = inflateSync(table.subarray(at + 4), { info: true }) as unknown as {
      buffer: Buffer;
      engine: { bytesWritten: number };
    };
    at += 4 + engine.bytesWritten;
    const block = new Block(buffer, 0, buffer.length);
    for (const [key, type] of block.keys()) {
      if (type === 0) {
        yield [key.toString('latin1')];
        continue;
      }
      const id = block.take(2 * idSize).toString('hex', idSize);
      // A name and an address come before the time, and its zone after it.
      block.text();
      block.text();
      const time = block.varint();
      block.take(2);
      // The ref's name is followed by a NUL and an update index.
      const entry = { ref: decode(key.subarray(0, -9)), id, time, message: block.text().trimEnd() };
      yield [key.toString('latin1'), entry];
    }
  }
}

export function* tableLogs(read: FileReader): Generator<LogEntry> {
  const seen = new Set<string>();
  for (const table of tablesOf(read)) {
    for (const [key, entry] of logsOf(table)) {
      if (entry && !seen.has(key)) yield entry;
      seen.add(key);
    }
  }
}
