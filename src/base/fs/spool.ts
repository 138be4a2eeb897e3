// Collects a list that would outgrow the memory, in a file without a name: nothing is left behind
// when whatif is killed.
import { closeSync, openSync, unlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { isWindows } from '../platform/index.js';
import { chunksOf, type Compare, mergeSorted, type Stream } from '../stream.js';
import { raw } from '../text/bytes.js';
import { newId } from '../ids.js';
import { valuesIn } from './json.js';

export const SPOOL_LIMITS = {
  /** A list of up to this many is not worth spooling. Windows cannot remove what is open. */
  held: isWindows ? Infinity : 1 << 17,
  /** How many are written at once, if they come in order, and if they have to be sorted first. */
  block: 512,
  run: 1 << 14,
  /** How many of a stream are worked on together, where that takes questions to the helper. */
  window: 4096,
};

/** How an item becomes a JSON value, and an item again. */
export interface Codec<T, Line> {
  toLine(item: T): Line;
  fromLine(line: Line): T;
}

export interface SpoolOptions<T, Line> {
  /** Where the file is made. Without one, all stays in memory. */
  directory: string | undefined;
  /** Up to so many stay in memory even so. */
  held?: number | undefined;
  /** Not needed for items that are JSON values already. */
  codec?: Codec<T, Line> | undefined;
  /** The order to give them in, if not that of their coming. */
  compare?: Compare<T> | undefined;
}

/** A stretch of the file in which the items are in order. */
interface Run {
  start: number;
  end: number;
}

export const ITEMS_A_LINE = 64;

const closer = new FinalizationRegistry(closeSync);

/** Opens a file that is closed once `owner` is garbage. */
export function openFor(owner: object, path: string, flags: string): number {
  const fd = openSync(raw(path), flags, 0o600);
  closer.register(owner, fd);
  return fd;
}

/** A new file to append to and to read, which goes when `owner` does. */
export function openNameless(directory: string, owner: object): number {
  const path = join(directory, `spool-${newId()}`);
  const fd = openFor(owner, path, 'ax+');
  unlinkSync(raw(path));
  return fd;
}

export class Spool<T, Line = T> {
  length = 0;
  #items: T[] = [];

  #fd: number | undefined;
  readonly #runs: Run[] = [];
  /** The last item in the file, and whether all since have come in order. */
  #lastWritten: T | undefined;
  #isInOrder = true;

  constructor(private readonly options: SpoolOptions<T, Line>) {}

  /** The item must not be altered afterwards, since it may have been written out by then. */
  push(item: T): void {
    const items = this.#items;
    this.length += 1;
    if (this.#isHeld) {
      this.#isInOrder = false;
      items.push(item);
      return;
    }
    this.#isInOrder &&= this.#follows(items.at(-1) ?? this.#lastWritten, item);
    if (items.push(item) >= (this.#isInOrder ? SPOOL_LIMITS.block : SPOOL_LIMITS.run))
      this.#write();
  }

  /** Call it once, at the end. Each reading of a file gives new objects. */
  finish(): Stream<T> {
    const { compare } = this.options;
    if (this.#isHeld) return compare ? this.#items.sort(compare) : this.#items;
    this.#write();
    return { length: this.length, [Symbol.iterator]: () => this.#read(this.#runs) };
  }

  get #isHeld(): boolean {
    const { directory, held = 0 } = this.options;
    return directory === undefined || this.length <= held;
  }

  #follows(previous: T | undefined, item: T): boolean {
    return previous === undefined || (this.options.compare?.(previous, item) ?? 0) <= 0;
  }

  #write(): void {
    const { codec, compare } = this.options;
    const items = compare && !this.#isInOrder ? this.#items.sort(compare) : this.#items;
    const [first] = items;
    if (first === undefined) return;
    this.#fd ??= openNameless(this.options.directory as string, this);
    let run = this.#runs.at(-1);
    if (!run || !this.#follows(this.#lastWritten, first)) {
      run = { start: run?.end ?? 0, end: run?.end ?? 0 };
      this.#runs.push(run);
    }
    // Several to a line, since one call of JSON for many items is the fastest.
    for (const block of chunksOf(items, ITEMS_A_LINE)) {
      const lines = codec ? block.map((item) => codec.toLine(item)) : block;
      const bytes = Buffer.from(`${JSON.stringify(lines).slice(1, -1)}\n`);
      writeFileSync(this.#fd, bytes);
      run.end += bytes.length;
    }
    this.#lastWritten = items.at(-1);
    this.#isInOrder = true;
    this.#items = [];
  }

  *#read(runs: readonly Run[]): Generator<T> {
    const { codec, compare } = this.options;
    if (compare && runs.length > 1) {
      const half = runs.length >> 1;
      yield* mergeSorted(this.#read(runs.slice(0, half)), this.#read(runs.slice(half)), compare);
      return;
    }
    for (const { start, end } of runs) {
      for (const values of valuesIn(this.#fd as number, start, end)) {
        for (const value of values) yield codec ? codec.fromLine(value as Line) : (value as T);
      }
    }
  }
}
