// A map that would outgrow the memory. What is set goes to a file in sorted runs, of which the
// latest that has a key counts. It is quick for keys that come, and are asked for, mostly in order.
import { readSync, writeFileSync } from 'node:fs';
import { comparePaths } from '../paths.js';
import { chunksOf, filtered, mapped, preferring } from '../stream.js';
import { type Codec, ITEMS_A_LINE, openNameless, SPOOL_LIMITS } from './spool.js';

/** Without a value, the key has been deleted. */
type Entry<T> = [key: string, value: T | undefined];

interface Block {
  firstKey: string;
  start: number;
  size: number;
}

interface Run<T> {
  blocks: Block[];
  lastKey: string;
  /** The blocks that were last looked into, the latest last. */
  recent: Map<Block, Map<string, T | undefined>>;
}

const RECENT_BLOCKS = 4;

const compareEntries = <T>(a: Entry<T>, b: Entry<T>): number => comparePaths(a[0], b[0]);

/** The one block that can hold the key. */
function blockFor<T>({ blocks, lastKey }: Run<T>, key: string): Block | undefined {
  if (key > lastKey) return undefined;
  let [low, high] = [0, blocks.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if ((blocks[middle] as Block).firstKey <= key) low = middle + 1;
    else high = middle;
  }
  return blocks[low - 1];
}

/** The oldest comes first. */
function latestOf<T>(runs: readonly Iterable<Entry<T>>[]): Iterable<Entry<T>> {
  if (runs.length <= 1) return runs[0] ?? [];
  const half = runs.length >> 1;
  return preferring(latestOf(runs.slice(half)), latestOf(runs.slice(0, half)), compareEntries);
}

/** A value may be a copy of what was set, so to alter one is to set it again. */
export class SpooledMap<T, Line> {
  readonly #held = new Map<string, T | undefined>();
  readonly #runs: Run<T>[] = [];
  #fd: number | undefined;
  #end = 0;
  #isLong = false;
  /** The key that was set last, and whether all since the last write have followed each other. */
  #lastKey = '';
  #isInOrder = true;

  /** The file is made in `directory`, once it is needed. */
  constructor(
    readonly directory: string,
    private readonly codec: Codec<T, Line>,
  ) {}

  /** Whether it is too long for the memory. */
  get isLong(): boolean {
    return this.#isLong;
  }

  /** Says how many entries are about to come. Of too many, not even the first are held. */
  expect(count: number): void {
    // Several maps are in use at once.
    this.#isLong ||= count > SPOOL_LIMITS.held / 2;
  }

  get(key: string): T | undefined {
    if (this.#runs.length === 0 || this.#held.has(key)) return this.#held.get(key);
    for (let index = this.#runs.length - 1; index >= 0; index--) {
      const entries = this.#entriesAround(this.#runs[index] as Run<T>, key);
      if (entries?.has(key)) return entries.get(key);
    }
    return undefined;
  }

  has(key: string): boolean {
    return this.get(key) !== undefined;
  }

  set(key: string, value: T | undefined): void {
    if (value === undefined && this.#runs.length === 0) return void this.#held.delete(key);
    this.#isInOrder &&= key > this.#lastKey;
    this.#lastKey = key;
    const { size } = this.#held.set(key, value);
    this.expect(size);
    if (this.#isLong && size >= (this.#isInOrder ? SPOOL_LIMITS.block : SPOOL_LIMITS.run))
      this.#write();
  }

  delete(key: string): void {
    this.set(key, undefined);
  }

  /** In no order. */
  keys(): Iterable<string> {
    return this.#runs.length === 0 ? this.#held.keys() : mapped(this.#entries(), ([key]) => key);
  }

  /** In the order of their keys, and as they are now, whatever is set meanwhile. */
  values(): Iterable<T> {
    return mapped(this.#entries(), (entry) => entry[1] as T);
  }

  #entries(): Iterable<Entry<T>> {
    const written = this.#runs.map(({ blocks }) => this.#readAll([...blocks]));
    const all = latestOf([...written, [...this.#held].sort(compareEntries)]);
    return filtered(all, (entry) => entry[1] !== undefined);
  }

  #write(): void {
    const entries = [...this.#held].sort(compareEntries);
    const keyAt = (index: number): string => entries.at(index)?.[0] ?? '';
    this.#fd ??= openNameless(this.directory, this);
    let run = this.#runs.at(-1);
    if (!run || keyAt(0) <= run.lastKey) {
      run = { blocks: [], lastKey: '', recent: new Map() };
      this.#runs.push(run);
    }
    for (const block of chunksOf(entries, ITEMS_A_LINE)) {
      const lines = block.map(([key, value]) =>
        value === undefined ? [key] : [key, this.codec.toLine(value)],
      );
      const bytes = Buffer.from(JSON.stringify(lines));
      writeFileSync(this.#fd, bytes);
      run.blocks.push({ firstKey: block[0]?.[0] ?? '', start: this.#end, size: bytes.length });
      this.#end += bytes.length;
    }
    this.#lastKey = run.lastKey = keyAt(-1);
    this.#isInOrder = true;
    this.#held.clear();
  }

  #read({ start, size }: Block): Entry<T>[] {
    const bytes = Buffer.allocUnsafe(size);
    const count = readSync(this.#fd as number, bytes, 0, size, start);
    const lines = JSON.parse(bytes.toString('utf8', 0, count)) as [string, Line?][];
    return lines.map((line) => [
      line[0],
      line[1] === undefined ? undefined : this.codec.fromLine(line[1]),
    ]);
  }

  *#readAll(blocks: readonly Block[]): Generator<Entry<T>> {
    for (const block of blocks) yield* this.#read(block);
  }

  #entriesAround(run: Run<T>, key: string): Map<string, T | undefined> | undefined {
    const block = blockFor(run, key);
    if (!block) return undefined;
    const { recent } = run;
    const entries = recent.get(block) ?? new Map(this.#read(block));
    recent.delete(block);
    const [oldest] = recent.set(block, entries).keys();
    if (oldest && recent.size > RECENT_BLOCKS) recent.delete(oldest);
    return entries;
  }
}
