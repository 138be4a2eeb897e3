// A change set on disk: a first line about its directories, then a line for each change.
import { statSync } from 'node:fs';
import * as v from 'valibot';
import { listAt, listIn, writeList } from '../base/fs/json.js';
import { raw } from '../base/text/bytes.js';
import { mapped } from '../base/stream.js';
import { forEachYielding } from '../base/progress.js';
import { openFor, SPOOL_LIMITS } from '../base/fs/spool.js';
import { type Change, type ChangeSet, compareChanges } from '../tree/model.js';
import { fromLine, isLine, toLine } from '../tree/line.js';
import { ChangeStream, collect, indexer, type StreamedSet } from '../tree/stream.js';
import { checkListSize, DamagedFile } from './damage.js';
import { FORMAT, INODE, TIME } from './format.js';
import { upgradeLine } from './migrate.js';

type Head = Pick<ChangeSet, 'times' | 'parents'>;

const HEAD = v.object({
  /** Formats 1 and 2 do not say. */
  format: v.optional(v.number()),
  times: v.array(v.object({ path: v.string(), expect: TIME, set: TIME })),
  parents: v.optional(v.array(v.tuple([v.string(), INODE]))),
});

/** Gives the size of the file. */
export async function writeChanges(
  path: string,
  batches: Iterable<Iterable<Change>> | AsyncIterable<Iterable<Change>>,
  times: Head['times'],
  parents?: Head['parents'],
): Promise<number> {
  await writeList(path, [{ format: FORMAT, times, parents }]);
  for await (const changes of batches) await writeList(path, mapped(changes, toLine), 'a');
  return statSync(raw(path)).size;
}

/** Throws DamagedFile at a line that is not as it was written. */
function* changesIn(list: Iterable<unknown>, takeHead?: (head: Head) => void): Generator<Change> {
  let head: v.InferOutput<typeof HEAD> | undefined;
  const garbled = (): DamagedFile => new DamagedFile('its list of changes is garbled');
  try {
    for (const value of list) {
      if (head && isLine(value)) {
        yield fromLine(upgradeLine(value, head.format));
      } else if (!head && v.is(HEAD, value)) {
        head = value;
        takeHead?.({ times: head.times, parents: head.parents });
      } else {
        throw garbled();
      }
    }
  } catch (error) {
    throw error instanceof SyntaxError ? garbled() : error;
  }
}

/** Reads the whole file, and keeps the changes that pass the test. */
async function readSome(
  path: string,
  count: number | undefined,
  keeps: (change: Change) => boolean,
): Promise<Head & { changes: Change[] }> {
  checkListSize(path, undefined);
  const changes: Change[] = [];
  let head: Head | undefined;
  let found = 0;
  await forEachYielding(
    changesIn(listAt(path), (first) => (head = first)),
    (change) => {
      found += 1;
      if (keeps(change)) changes.push(change);
    },
  );
  if (!head || found !== (count ?? found))
    throw new DamagedFile('its list of changes is cut short');
  return { ...head, changes };
}

/**
 * `count` is how many changes it must hold, if that is known. Throws DamagedFile if it is not as it
 * was written.
 */
export async function readChanges(
  path: string,
  directory: string,
  count?: number,
): Promise<ChangeSet> {
  return { directory, ...(await readSome(path, count, () => true)) };
}

/** As `readChanges`, but sorted, and the plain changes of a long list stay in the file. */
export async function streamChanges(
  path: string,
  directory: string,
  count: number,
): Promise<StreamedSet> {
  if (count <= SPOOL_LIMITS.held) {
    const set = await readChanges(path, directory, count);
    set.changes.sort(compareChanges);
    return set;
  }
  const isIndexed = indexer();
  let previous: Change | undefined;
  let isSorted = true;
  const { changes: index, ...head } = await readSome(path, count, (change) => {
    isSorted &&= !previous || compareChanges(previous, change) <= 0;
    previous = change;
    return isIndexed(change);
  });
  // An undo record is in the order of its commit, which a renamed directory makes another.
  if (!isSorted)
    return { directory, ...head, changes: collect(changesIn(listAt(path)), directory) };
  return { directory, ...head, changes: streamOfFile(path, count, index) };
}

/**
 * For a sorted and sound file, which may be removed afterwards. `index` has those of its changes
 * that `indexer` takes.
 */
export function streamOfFile(path: string, count: number, index: readonly Change[]): ChangeStream {
  const file = { fd: -1 };
  file.fd = openFor(file, path, 'r');
  return new ChangeStream(index, {
    length: count - index.length,
    *[Symbol.iterator]() {
      const isIndexed = indexer();
      // While this can still run, it holds on to `file`, which keeps that open.
      for (const change of changesIn(listIn(file.fd))) if (!isIndexed(change)) yield change;
    },
  });
}
