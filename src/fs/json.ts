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
import { attempt, codeOf } from '../base/errors.js';
import { JsonLines } from '../base/json-lines.js';
import { yieldToEventLoop } from '../base/progress.js';
import { raw } from '../text/bytes.js';

function soundLines(path: string): unknown[] {
  const values = readFileSync(raw(path), 'utf8')
    .split('\n')
    .map((line) => attempt(() => JSON.parse(line) as unknown));
  return values.slice(0, values.indexOf(undefined));
}

/** A list that was being written during a power cut may be garbled from some point on. */
export async function readList<T, Stored = T>(
  path: string,
  extent: 'whole' | 'up to any damage' = 'whole',
  revive = (value: Stored) => value as unknown as T,
): Promise<T[]> {
  const fd = openSync(raw(path), 'r');
  const values: T[] = [];
  try {
    const lines = new JsonLines();
    const chunk = Buffer.allocUnsafe(1 << 16);
    for (let size; (size = readSync(fd, chunk)) > 0; await yieldToEventLoop()) {
      for (const value of lines.push(chunk.subarray(0, size))) values.push(revive(value as Stored));
    }
    return values;
  } catch (error) {
    if (extent === 'whole' || !(error instanceof SyntaxError)) throw error;
    return values.concat((soundLines(path).slice(values.length) as Stored[]).map(revive));
  } finally {
    closeSync(fd);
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
      if (text.length < 1 << 16) continue;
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

/** A reader sees the old file or the new one. With `durable`, so does one after a power cut. */
export function writeJson(path: string, value: unknown, durable = false): void {
  const draft = raw(`${path}.new`);
  const fd = openSync(draft, 'w', 0o600);
  try {
    writeFileSync(fd, `${JSON.stringify(value)}\n`);
    if (durable) fsyncSync(fd);
  } finally {
    closeSync(fd);
  }
  renameSync(draft, raw(path));
}
