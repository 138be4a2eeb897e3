// A change set's changes as a sorted stream, so that a million of them take little memory.
//
// Most changes are plain: they concern one file, and no other change depends on them. Those can
// stay on disk. The others are few, and lie in an index in memory, where they can be looked up and
// altered. A short list is simply an array, which is its own index. A longer one that still fits
// into memory has an index too, since that answers most questions without a pass over all.
import { filtered, mergeSorted, type Stream } from '../base/stream.js';
import { isDirectory, type Stat } from '../base/fs/stat.js';
import { comparePaths, parentOf } from '../base/paths.js';
import { addTo } from '../base/lists.js';
import { Spool, SPOOL_LIMITS } from '../base/fs/spool.js';
import {
  type Change,
  type ChangeKind,
  type ChangeSet,
  compareChanges,
  hasBefore,
  hasHostSource,
  originOf,
  type WithBefore,
} from './model.js';
import { type ChangeLine, fromLine, toLine } from './line.js';
import { companionAt } from './sqlite.js';

/** In the order of `compareChanges`. */
export type Changes = readonly Change[] | ChangeStream;

/** A change set that need not be in memory. Every ChangeSet is one. */
export interface StreamedSet extends Omit<ChangeSet, 'changes'> {
  changes: Changes;
}

export class ChangeStream implements Stream<Change> {
  /**
   * Both are sorted, and no change is in both. Each reading of `rest` may give new objects. If it is
   * an array, `merged` is the two together.
   */
  constructor(
    readonly index: readonly Change[],
    readonly rest: Stream<Change>,
    private merged?: readonly Change[],
  ) {}

  get length(): number {
    return this.index.length + this.rest.length;
  }

  [Symbol.iterator](): Iterator<Change> {
    if (isOnDisk(this)) return mergeSorted(this.rest, this.index, compareChanges);
    return (this.merged ??= [...mergeSorted(this.rest, this.index, compareChanges)]).values();
  }
}

/** Whether the plain changes have to be read again for each pass. */
export const isOnDisk = (changes: Changes): boolean =>
  changes instanceof ChangeStream && !Array.isArray(changes.rest);

const standsAlone = (stat: Stat | undefined): boolean =>
  !stat || (stat.links === 1 && !stat.flags && !isDirectory(stat));

/** No directory, hard link, flag or move. */
export const isPlain = (change: Change): boolean =>
  standsAlone(change.before) &&
  standsAlone(change.after) &&
  (change.origin ?? change.linkTo ?? change.movedFrom ?? change.inPlace) === undefined &&
  // A change of the past is only shown.
  (!hasHostSource(change) || change.oldFile !== undefined);

/** Gives a function that tells, for one change after the other, whether the index takes it. */
export function indexer(): (change: Change) => boolean {
  const kindsIn = new Map<string, ChangeKind[]>();
  return (change) => {
    if (!isPlain(change) || companionAt(change.path)) return true;
    const directory = parentOf(change.path);
    if (kindsIn.get(directory)?.includes(change.kind)) return false;
    addTo(kindsIn, directory, change.kind);
    return true;
  };
}

/** An array with the index that it would have as a stream, and with those of `also` in it. */
function indexed(all: readonly Change[], also?: ReadonlySet<Change>): ChangeStream {
  const isIndexed = indexer();
  const index: Change[] = [];
  const rest: Change[] = [];
  for (const change of all) (isIndexed(change) || also?.has(change) ? index : rest).push(change);
  return new ChangeStream(index, rest, all);
}

const WORTH_INDEXING = 1000;

/** For work that asks many questions of the index, which for an array is all of it. */
export const withShortIndex = (changes: Changes): Changes =>
  changes instanceof ChangeStream || changes.length < WORTH_INDEXING ? changes : indexed(changes);

/**
 * All changes that are not plain, those of a database's companions, and for each directory at least
 * one plain change of each kind that it has. So it is enough for any question about directories,
 * links or moves.
 */
export const indexOf = (changes: Changes): readonly Change[] =>
  changes instanceof ChangeStream ? changes.index : changes;

/** The plain changes that are not in the index. */
export const restOf = (changes: Changes): Stream<Change> =>
  changes instanceof ChangeStream ? changes.rest : [];

/** The changes with another, sorted index. */
export function withIndex(changes: Changes, index: readonly Change[]): Changes {
  if (!(changes instanceof ChangeStream)) return index;
  const isSame =
    index.length === changes.index.length && index.every((each, at) => each === changes.index[at]);
  return isSame ? changes : new ChangeStream(index, changes.rest);
}

/** For what needs all changes at once. An array is given back as it is. */
export const inMemory = (changes: Changes): Change[] =>
  changes instanceof ChangeStream ? [...changes] : (changes as Change[]);

/** Brings all of a set's changes into memory, where they stay: it is the same set afterwards. */
export const load = (set: StreamedSet): ChangeSet =>
  Object.assign(set, { changes: inMemory(set.changes) });

/**
 * Alters each change in place; those on disk, each time that they are read. So `alter` must always
 * do the same, and leave a plain change plain.
 */
export function amend(changes: Changes, alter: (change: Change) => void): Changes {
  if (!isOnDisk(changes)) {
    for (const change of changes) alter(change);
    return changes;
  }
  const [index, rest] = [indexOf(changes), restOf(changes)];
  for (const change of index) alter(change);
  return new ChangeStream(index, {
    length: rest.length,
    *[Symbol.iterator]() {
      for (const change of rest) {
        alter(change);
        yield change;
      }
    },
  });
}

/** The same changes, with those that pass the test in the index. */
export function withIndexed(changes: Changes, test: (change: Change) => boolean): Changes {
  if (!(changes instanceof ChangeStream)) return changes;
  const { index, rest } = changes;
  const found = new Map<number, Change>();
  let position = 0;
  for (const change of rest) {
    if (test(change)) found.set(position, change);
    position += 1;
  }
  if (found.size === 0) return changes;
  const others = {
    length: rest.length - found.size,
    [Symbol.iterator]() {
      let next = 0;
      return filtered(rest, () => !found.has(next++));
    },
  };
  const larger = [...mergeSorted(index, found.values(), compareChanges)];
  return new ChangeStream(larger, isOnDisk(changes) ? others : [...others]);
}

export const compareOrigins = (a: Change, b: Change): number =>
  comparePaths(originOf(a), originOf(b));

/** The changes of what the host has, in the order of the host's paths. */
export function byOrigin(changes: Changes): Iterable<WithBefore> {
  const moved = indexOf(changes).filter(({ origin }) => origin !== undefined);
  const inPlace = filtered(changes, ({ origin }) => origin === undefined);
  return filtered(
    moved.length > 0 ? mergeSorted(inPlace, moved.sort(compareOrigins), compareOrigins) : changes,
    hasBefore,
  );
}

/** Where what is made from a set's changes is spooled: nowhere, if they are in memory themselves. */
export const spoolPlaceOf = ({
  directory,
  changes,
}: Pick<StreamedSet, 'directory' | 'changes'>): string | undefined =>
  isOnDisk(changes) ? directory : undefined;

/** Sorts changes of any sort, of which it is not known how many will come. It makes no index. */
export const changeSorter = (directory: string | undefined): Spool<Change, ChangeLine> =>
  new Spool({
    directory,
    held: SPOOL_LIMITS.held / 4,
    codec: { toLine, fromLine },
    compare: compareChanges,
  });

/** Takes changes in any order, and gives them sorted. */
export class ChangeCollector {
  length = 0;
  readonly #index: Change[] = [];
  readonly #rest: Spool<Change, ChangeLine>;
  readonly #isIndexed = indexer();
  /** The changes that have come while they might still all stay in memory. */
  readonly #waiting: Change[] = [];

  /**
   * Past the number `held`, the plain changes go to a file in `directory`. Without a directory, all
   * stay in memory.
   */
  constructor(
    directory: string | undefined,
    private held = 0,
  ) {
    this.#rest = new Spool({ directory, codec: { toLine, fromLine }, compare: compareChanges });
    if (directory === undefined) this.held = Infinity;
  }

  /** A plain change must not be altered afterwards, unless it is pushed with `toIndex`. */
  push(change: Change, toIndex = false): void {
    this.length += 1;
    (toIndex ? this.#index : this.#waiting).push(change);
    if (this.length <= this.held) return;
    for (const each of this.#waiting) {
      if (this.#isIndexed(each)) this.#index.push(each);
      else this.#rest.push(each);
    }
    this.#waiting.length = 0;
  }

  finish(): Changes {
    const sorted = this.#waiting.concat(this.#index).sort(compareChanges);
    if (this.#rest.length > 0) return new ChangeStream(sorted, this.#rest.finish());
    const isLong = this.#waiting.length > this.held / 8;
    return isLong ? indexed(sorted, new Set(this.#index)) : sorted;
  }
}

/** As for a ChangeCollector. */
export function collect(changes: Iterable<Change>, directory: string | undefined): Changes {
  const collector = new ChangeCollector(directory);
  for (const change of changes) collector.push(change);
  return collector.finish();
}
