// Sequences that may be too long to hold in memory, and the ways to combine sorted ones.

/** It can be gone through any number of times. An array is one. */
export interface Stream<T> extends Iterable<T> {
  readonly length: number;
}

export type Compare<T> = (a: T, b: T) => number;

export function* filtered<T, Kept extends T = T>(
  items: Iterable<T>,
  test: ((item: T) => item is Kept) | ((item: T) => boolean),
): Generator<Kept> {
  for (const item of items) if (test(item)) yield item as Kept;
}

export function* mapped<T, Result>(
  items: Iterable<T>,
  convert: (item: T) => Result,
): Generator<Result> {
  for (const item of items) yield convert(item);
}

/** Has an array's ways to derive a sequence, and holds none: each reading works its items out anew. */
export class View<T> implements Iterable<T> {
  constructor(private readonly read: () => Iterable<T>) {}

  /** `items` must bear being read again, which a generator does not. */
  static of = <T>(items: Iterable<T>): View<T> => new View(() => items);

  [Symbol.iterator](): Iterator<T> {
    return this.read()[Symbol.iterator]();
  }

  filter<Kept extends T = T>(
    test: ((item: T) => item is Kept) | ((item: T) => boolean),
  ): View<Kept> {
    return new View(() => filtered(this, test));
  }

  map<Result>(convert: (item: T) => Result): View<Result> {
    return new View(() => mapped(this, convert));
  }

  flatMap<Result>(convert: (item: T) => readonly Result[]): View<Result> {
    const { read } = this;
    return new View(function* () {
      for (const item of read()) yield* convert(item);
    });
  }

  find(test: (item: T) => boolean): T | undefined {
    const [found] = filtered(this, test);
    return found;
  }

  count(): number {
    let count = 0;
    for (const items = this[Symbol.iterator](); !items.next().done;) count++;
    return count;
  }

  /** Reads it once, to know its length. */
  toStream(): Stream<T> {
    return { length: this.count(), [Symbol.iterator]: () => this[Symbol.iterator]() };
  }
}

/** Each reading converts the items anew. */
export const converted = <T, Result>(
  items: Stream<T>,
  convert: (item: T) => Result,
): Stream<Result> => ({
  length: items.length,
  [Symbol.iterator]: () => mapped(items, convert),
});

/** The first few items. No more are read. */
export function firstOf<T>(items: Iterable<T>, count: number): T[] {
  const [first = []] = chunksOf(items, count);
  return first;
}

/** One stream after the other. */
export const chained = <T>(...streams: Stream<T>[]): Stream<T> => ({
  length: streams.reduce((sum, { length }) => sum + length, 0),
  *[Symbol.iterator]() {
    for (const stream of streams) yield* stream;
  },
});

/** The items in order, in lists of at most `size`. */
export function* chunksOf<T>(items: Iterable<T>, size: number): Generator<T[]> {
  let chunk: T[] = [];
  for (const item of items) {
    if (chunk.push(item) < size) continue;
    yield chunk;
    chunk = [];
  }
  if (chunk.length > 0) yield chunk;
}

/** Of equal items, those of `first` come first. */
export function* mergeSorted<T>(
  first: Iterable<T>,
  second: Iterable<T>,
  compare: Compare<T>,
): Generator<T> {
  const others = second[Symbol.iterator]();
  try {
    let other = others.next();
    for (const item of first) {
      for (; !other.done && compare(other.value, item) < 0; other = others.next())
        yield other.value;
      yield item;
    }
    for (; !other.done; other = others.next()) yield other.value;
  } finally {
    others.return?.();
  }
}

/** Merges two sorted sequences. Of equal items, it gives only that of `first`. */
export const preferring = <T>(
  first: Iterable<T>,
  second: Iterable<T>,
  compare: Compare<T>,
): Iterable<T> => mapped(joinSorted(first, second, compare), (pair) => pair[0] ?? (pair[1] as T));

export type Joined<Left, Right> = [Left, Right | undefined] | [undefined, Right];

/** Pairs the equal items of two sorted sequences. An item that only one of them has comes alone. */
export function* joinSorted<Left, Right>(
  left: Iterable<Left>,
  right: Iterable<Right>,
  compare: (a: Left, b: Right) => number,
): Generator<Joined<Left, Right>> {
  const others = right[Symbol.iterator]();
  try {
    let other = others.next();
    for (const item of left) {
      for (; !other.done && compare(item, other.value) > 0; other = others.next())
        yield [undefined, other.value];
      if (other.done || compare(item, other.value) < 0) {
        yield [item, undefined];
      } else {
        yield [item, other.value];
        other = others.next();
      }
    }
    for (; !other.done; other = others.next()) yield [undefined, other.value];
  } finally {
    others.return?.();
  }
}
