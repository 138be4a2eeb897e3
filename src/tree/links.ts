// Hard links in a change set: which host file a new version is, which changes must not part, and
// the search for a host file's other names.
import { ancestorsOf, isRoot } from '../base/paths.js';
import { walk } from '../base/fs/batch.js';
import { inodeOf, isDirectory, isHardLinked, type Stat } from '../base/fs/stat.js';
import { type Change, originOf } from './model.js';

/**
 * A name of the host file that a change's new version is, where hard links depend on that. Undefined
 * for a new file.
 */
export function hostFileOf(change: Change): string | undefined {
  const keepsInode = change.kind === 'metadata' || change.inPlace;
  const isLinked = isHardLinked(change.before) || isHardLinked(change.after);
  return keepsInode && isLinked ? originOf(change) : change.linkTo;
}

/**
 * Pairs of changes of which the first cannot be committed without the second, or a hard link would
 * split. The names of a new file may go apart: those that are left then link to the others.
 */
export function* linkNeeds(changes: readonly Change[]): Generator<[Change, Change]> {
  /** By the host's inode and by the new version's, a change of a file that was not replaced. */
  const altering = new Map<string, Change>();
  for (const change of changes) {
    const { kind, before, after, newInode, relinked, inPlace } = change;
    const isAltered = kind === 'metadata' || (kind === 'modified' && !newInode && !relinked);
    if (!isAltered || !isHardLinked(before)) continue;
    const first = altering.get(inodeOf(before));
    if (first) {
      yield [first, change];
      yield [change, first];
    } else {
      altering.set(inodeOf(before), change);
    }
    if (inPlace) altering.set(inodeOf(after), change);
  }

  const targets = new Set(changes.map(({ linkTo }) => linkTo));
  const atTargets = changes.filter((change) => change.before && targets.has(originOf(change)));
  const byOrigin = new Map(atTargets.map((change) => [originOf(change), change]));
  for (const change of changes) {
    const { linkTo, after } = change;
    const target = linkTo === undefined ? undefined : byOrigin.get(linkTo);
    // A name cannot go before the links to it are made.
    if (target) yield target.kind === 'metadata' ? [change, target] : [target, change];
    const written = after && isHardLinked(after) ? altering.get(inodeOf(after)) : undefined;
    if (written) yield [change, written];
  }
}

// A filesystem has no list of an inode's names, and searching all of it could take minutes.
const SEARCH_LIMIT = 200_000;
const DIRECTORIES_A_BATCH = 256;

class NameSearch {
  /** By `inodeOf`, the names found so far. */
  readonly names = new Map<string, Map<string, Stat>>();
  /** By `inodeOf`, how many names each file has of which not all have been found. */
  readonly #wanted = new Map<string, number>();
  readonly #devices: Set<number>;
  readonly #listed: Set<string>;
  #budget: number;

  constructor(files: readonly Stat[], skip: readonly string[], budget: number) {
    this.#budget = budget;
    for (const stat of files) {
      this.names.set(inodeOf(stat), new Map());
      this.#wanted.set(inodeOf(stat), stat.links);
    }
    this.#devices = new Set(files.map(({ dev }) => dev));
    this.#listed = new Set(skip);
  }

  async searchBelow(top: string): Promise<void> {
    const queue = [top];
    while (queue.length > 0 && this.#budget > 0 && this.#wanted.size > 0) {
      const batch = queue
        .splice(0, DIRECTORIES_A_BATCH)
        .filter((directory) => !this.#listed.has(directory));
      for (const directory of batch) this.#listed.add(directory);
      await walk(batch, { depth: 1 }, ({ path, depth, stat }) => {
        if (depth === 0 || !this.#devices.has(stat.dev)) return;
        this.#budget -= 1;
        if (isDirectory(stat)) queue.push(path);
        else this.#note(path, stat);
      });
    }
  }

  #note(path: string, stat: Stat): void {
    const inode = inodeOf(stat);
    const found = this.names.get(inode)?.set(path, stat);
    if (found && found.size === this.#wanted.get(inode)) this.#wanted.delete(inode);
  }
}

/**
 * Looks for the names of host files, in ever wider circles around some paths. Gives them by
 * `inodeOf`.
 */
export async function findNames(
  files: readonly Stat[],
  near: readonly string[],
  skip: readonly string[],
  mostEntries = SEARCH_LIMIT,
): Promise<Map<string, Map<string, Stat>>> {
  const search = new NameSearch(files, skip, mostEntries);
  const around = new Set(near.flatMap((path) => [...ancestorsOf(path)]));
  const nearestFirst = [...around]
    .filter((path) => !isRoot(path))
    .sort((a, b) => b.length - a.length);
  for (const directory of nearestFirst) await search.searchBelow(directory);
  return search.names;
}
