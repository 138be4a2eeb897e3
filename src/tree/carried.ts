// Lists what a renamed directory carries along, where one line for the directory would mislead.
// That is so when a directory is at one of its two paths both before and after, as after
// `mv dist old; mkdir dist`: somebody who looks for dist/a in the list must find where it went.
import { childOf } from '../base/paths.js';
import { statAll, walk } from '../base/fs/batch.js';
import { isDirectory } from '../base/fs/stat.js';
import { type Change, compareChanges, hasBefore, originOf } from './model.js';
import { toHostPaths } from './renames.js';

interface MovedDirectory {
  /** Where it is on the host. */
  origin: string;
  /** Where it is after the commit. */
  path: string;
}

class CarriedFinder {
  readonly carried: Change[] = [];
  readonly #hostPathOf: (path: string) => string;
  readonly #changesByOrigin: Map<string, Change>;
  readonly #directoriesAfter: Set<string>;

  constructor(changes: readonly Change[]) {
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
      this.carried.push({ path, kind: 'renamed', origin, before: stat, after: own?.after ?? stat });
      if (isDirectory(stat) && own?.kind !== 'replaced') subdirectories.push({ origin, path });
    });
    return subdirectories;
  }
}

/** For listing only: the further entries are `renamed` whatever their type, and no real changes. */
export async function withCarried(changes: readonly Change[]): Promise<readonly Change[]> {
  let moves = changes
    .filter(({ kind }) => kind === 'renamed')
    .map((change): MovedDirectory => ({ origin: originOf(change), path: change.path }));
  if (moves.length === 0) return changes;

  const finder = new CarriedFinder(changes);
  // One level of the trees at a time.
  while (moves.length > 0) moves = await finder.addEntriesOf(await finder.withReusedPath(moves));
  return finder.carried.length > 0 ? finder.carried.concat(changes).sort(compareChanges) : changes;
}
