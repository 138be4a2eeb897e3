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
import { attempt, codeOf } from '../errors.js';
import { JsonLines } from '../json-lines.js';
import { yieldToEventLoop } from '../progress.js';
import { retryWhileInUse } from '../platform/busy.js';
import { raw } from '../text/bytes.js';

const CHUNK_SIZE = 1 << 16;

/** Calls `visit` with the value of each line. Throws a SyntaxError at a garbled one. */
export async function forEachInList(path: string, visit: (value: unknown) => void): Promise<void> {
  const fd = openSync(raw(path), 'r');
  try {
    const lines = new JsonLines();
    const chunk = Buffer.allocUnsafe(CHUNK_SIZE);
    let size = readSync(fd, chunk);
    while (size > 0) {
      for (const value of lines.push(chunk.subarray(0, size))) visit(value);
      await yieldToEventLoop();
      size = readSync(fd, chunk);
    }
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
    await forEachInList(path, (value) => values.push(value as T));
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
    if (codeOf(error) === 'ENOENT' || codeOf(error) === 'ENOTDIR') return undefined;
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
