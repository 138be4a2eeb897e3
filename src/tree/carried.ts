// Lists what a renamed directory carries along, where one line for the directory would mislead.
// That is so when a directory is at one of its two paths both before and after, as after
// `mv dist old; mkdir dist`: somebody who looks for dist/a in the list must find where it went.
import { childOf, nearestKey } from '../base/paths.js';
import { mergeSorted } from '../base/stream.js';
import { statAll, walk } from '../base/fs/batch.js';
import { isDirectory } from '../base/fs/stat.js';
import { type Change, compareChanges, hasBefore, originOf } from './model.js';
import { toHostPaths } from './renames.js';
import {
  type Changes,
  changeSorter,
  ChangeStream,
  indexOf,
  restOf,
  withIndex,
  withIndexed,
} from './stream.js';

interface MovedDirectory {
  /** Where it is on the host. */
  origin: string;
  /** Where it is after the commit. */
  path: string;
}

class CarriedFinder {
  readonly #hostPathOf: (path: string) => string;
  readonly #changesByOrigin: Map<string, Change>;
  readonly #directoriesAfter: Set<string>;

  constructor(
    changes: readonly Change[],
    private readonly receive: (entry: Change) => void,
  ) {
    this.#hostPathOf = toHostPaths(changes);
    this.#changesByOrigin = new Map(
      changes.filter(hasBefore).map((change) => [originOf(change), change]),
    );
    this.#directoriesAfter = new Set(
      changes.filter(({ after }) => isDirectory(after)).map(({ path }) => path),
    );
  }

  /** Those that take another directory's place, or whose own place another one takes. */
  async withReusedPath(moves: readonly MovedDirectory[]): Promise<MovedDirectory[]> {
    const host = await statAll(
      moves.flatMap(({ origin, path }) => [path, this.#hostPathOf(origin)]),
    );
    const isRefilled = (origin: string): boolean => {
      if (this.#directoriesAfter.has(origin)) return true;
      // Another rename may bring a directory there.
      const arriving = this.#hostPathOf(origin);
      return arriving !== origin && isDirectory(host.get(arriving));
    };
    return moves.filter(({ origin, path }) => isDirectory(host.get(path)) || isRefilled(origin));
  }

  /** Adds the entries directly in these directories. Gives the directories among them. */
  async addEntriesOf(moves: readonly MovedDirectory[]): Promise<MovedDirectory[]> {
    const subdirectories: MovedDirectory[] = [];
    const origins = moves.map(({ origin }) => origin);
    await walk(origins, { depth: 1 }, ({ top, depth, name, path: origin, stat }) => {
      const parent = moves[top];
      if (!parent || depth === 0) return;
      const own = this.#changesByOrigin.get(origin);
      if (own?.kind === 'deleted' || own?.kind === 'renamed') return;
      const path = childOf(parent.path, name);
      this.receive({ path, kind: 'renamed', origin, before: stat, after: own?.after ?? stat });
      if (isDirectory(stat) && own?.kind !== 'replaced') subdirectories.push({ origin, path });
    });
    return subdirectories;
  }
}

/** Hands over each carried entry. It is `renamed` whatever its type, and no real change. */
export async function findCarried(
  changes: Changes,
  receive: (entry: Change) => void,
): Promise<void> {
  let moves = indexOf(changes)
    .filter(({ kind }) => kind === 'renamed')
    .map((change): MovedDirectory => ({ origin: originOf(change), path: change.path }));
  if (moves.length === 0) return;

  const origins = new Set(moves.map(({ origin }) => origin));
  const isMet = ({ path, before }: Change): boolean =>
    before !== undefined && nearestKey(path, origins) !== undefined;
  const finder = new CarriedFinder(indexOf(withIndexed(changes, isMet)), receive);
  // One level of the trees at a time.
  while (moves.length > 0) moves = await finder.addEntriesOf(await finder.withReusedPath(moves));
}

/** For listing only. Of a long list, the carried files are spooled in `directory`. */
export async function withCarried(changes: Changes, directory: string): Promise<Changes> {
  const directories: Change[] = [];
  const sorter = changeSorter(directory);
  await findCarried(changes, (entry) =>
    isDirectory(entry.before) ? directories.push(entry) : sorter.push(entry),
  );
  if (directories.length + sorter.length === 0) return changes;
  const [files, rest] = [sorter.finish(), restOf(changes)];
  const index = [...directories, ...indexOf(changes)].sort(compareChanges);
  if (Array.isArray(files))
    return withIndex(changes, [...mergeSorted(files, index, compareChanges)]);
  return new ChangeStream(index, {
    length: files.length + rest.length,
    [Symbol.iterator]: () => mergeSorted(files, rest, compareChanges),
  });
}
