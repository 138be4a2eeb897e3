// JSON files: small ones replaced atomically, and long lists with one value a line.
import {
  closeSync,
  fsyncSync,
  openSync,
  readFileSync,
  readSync,
  renameSync,
  writeFileSync,
} from 'node:fs';
import { attempt, isAbsence } from '../errors.js';
import { JsonLines } from '../json-lines.js';
import { forEachYielding, yieldToEventLoop } from '../progress.js';
import { retryWhileInUse } from '../platform/busy.js';
import { raw } from '../text/bytes.js';

const CHUNK_SIZE = 1 << 16;

/** The values of the lines in a stretch of a file, some at a time. */
export function* valuesIn(fd: number, start = 0, end = Infinity): Generator<unknown[]> {
  const lines = new JsonLines();
  const chunk = Buffer.allocUnsafe(CHUNK_SIZE);
  for (let position = start; position < end;) {
    const size = readSync(fd, chunk, 0, Math.min(CHUNK_SIZE, end - position), position);
    if (size === 0) return;
    position += size;
    yield lines.push(chunk.subarray(0, size));
  }
}

/** The value of each line. Throws a SyntaxError at a garbled one. */
export function* listIn(fd: number): Generator<unknown> {
  for (const values of valuesIn(fd)) yield* values;
}

export function* listAt(path: string): Generator<unknown> {
  const fd = openSync(raw(path), 'r');
  try {
    for (const values of valuesIn(fd)) yield* values;
  } finally {
    closeSync(fd);
  }
}

/** The values of the lines before the first that is garbled. */
function soundLines(path: string): unknown[] {
  const values: unknown[] = [];
  for (const line of readFileSync(raw(path), 'utf8').split('\n')) {
    const value = attempt(() => JSON.parse(line) as unknown);
    if (value === undefined) break;
    values.push(value);
  }
  return values;
}

/** A list that was being written during a power cut may be garbled from some point on. */
export async function readList<T>(
  path: string,
  extent: 'whole' | 'up to any damage' = 'whole',
): Promise<T[]> {
  const values: T[] = [];
  try {
    await forEachYielding(listAt(path), (value) => values.push(value as T));
    return values;
  } catch (error) {
    if (extent === 'whole' || !(error instanceof SyntaxError)) throw error;
    return soundLines(path) as T[];
  }
}

export async function writeList(
  path: string,
  values: Iterable<unknown>,
  flag: 'w' | 'a' = 'w',
): Promise<void> {
  const fd = openSync(raw(path), flag, 0o600);
  try {
    let text = '';
    for (const value of values) {
      text += `${JSON.stringify(value)}\n`;
      if (text.length < CHUNK_SIZE) continue;
      writeFileSync(fd, text);
      text = '';
      await yieldToEventLoop();
    }
    writeFileSync(fd, text);
  } finally {
    closeSync(fd);
  }
}

/** Undefined when there is no such file. */
export function readJson(path: string): unknown {
  try {
    return JSON.parse(readFileSync(raw(path), 'utf8'));
  } catch (error) {
    if (isAbsence(error)) return undefined;
    throw error;
  }
}

/**
 * A reader sees the old file or the new one. With `durable`, so does one after a power cut; to be
 * sure of the new one then, flush its directory.
 */
export function writeJson(path: string, value: unknown, durable = false): void {
  const draft = raw(`${path}.new`);
  const fd = openSync(draft, 'w', 0o600);
  try {
    writeFileSync(fd, `${JSON.stringify(value)}\n`);
    if (durable) fsyncSync(fd);
  } finally {
    closeSync(fd);
  }
  retryWhileInUse(() => renameSync(draft, raw(path)));
}
