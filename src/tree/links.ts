// Keeps hard links whole in a change set, and searches the host for a file's other names.
import { ancestorsOf, isRoot } from '../base/paths.js';
import { walk } from '../base/fs/batch.js';
import { inodeOf, isDirectory, isHardLinked, type Stat } from '../base/fs/stat.js';
import { bringsVersion, type Change, type NewVersion, originOf } from './model.js';

const linkedVersions = (changes: readonly Change[]): NewVersion[] =>
  changes.filter(bringsVersion).filter(({ after }) => isHardLinked(after));

/** Once one name of a new version leads to a host file, all its names must. */
export function linkSiblings(changes: readonly Change[]): void {
  const linked = linkedVersions(changes);
  const targets = new Map<string, string>();
  for (const { after, linkTo } of linked)
    if (linkTo !== undefined) targets.set(inodeOf(after), linkTo);
  for (const change of linked) {
    const target = targets.get(inodeOf(change.after));
    if (target !== undefined) change.linkTo ??= target;
  }
}

/** A new name for a file that has the host's content must lead to the host's inode. */
export function linkToHost(changes: readonly Change[], unchanged: readonly Change[]): void {
  const hostNames = new Map<string, string>();
  for (const change of [...unchanged, ...changes.filter(({ kind }) => kind === 'metadata')]) {
    if (change.after && isHardLinked(change.after))
      hostNames.set(inodeOf(change.after), originOf(change));
  }
  if (hostNames.size === 0) return;
  for (const change of linkedVersions(changes)) {
    const name = hostNames.get(inodeOf(change.after));
    if (name !== undefined) change.linkTo = name;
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
  #budget = SEARCH_LIMIT;

  constructor(files: readonly Stat[], skip: readonly string[]) {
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
): Promise<Map<string, Map<string, Stat>>> {
  const search = new NameSearch(files, skip);
  const around = new Set(near.flatMap((path) => [...ancestorsOf(path)]));
  const nearestFirst = [...around]
    .filter((path) => !isRoot(path))
    .sort((a, b) => b.length - a.length);
  for (const directory of nearestFirst) await search.searchBelow(directory);
  return search.names;
}
