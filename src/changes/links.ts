// Hard links: one inode, changed through one name, shows under all of them.
import { ancestorsOf, isRoot } from '../base/paths.js';
import { walk } from '../fs/batch.js';
import { inodeOf, isHardLinked, type Stat } from '../fs/stat.js';
import { bringsVersion, type Change, originOf } from './model.js';

/** Once one name of a new version leads to a host file, all its names must. */
export function linkSiblings(changes: readonly Change[]): void {
  const linked = changes.filter((change) => bringsVersion(change) && isHardLinked(change.after));
  const targets = new Map(
    linked.flatMap(({ after, linkTo }) =>
      linkTo === undefined ? [] : [[inodeOf(after as Stat), linkTo] as const],
    ),
  );
  for (const change of targets.size > 0 ? linked : []) {
    const target = targets.get(inodeOf(change.after as Stat));
    if (target !== undefined) change.linkTo ??= target;
  }
}

/** A new name for a file that has the host's content must lead to the host's inode. */
export function linkToHost(changes: readonly Change[], unchanged: readonly Change[]): void {
  const kept = [...unchanged, ...changes.filter((change) => change.kind === 'metadata')].filter(
    (change) => isHardLinked(change.after),
  );
  const hostNames = new Map(
    kept.map((change) => [inodeOf(change.after as Stat), originOf(change)]),
  );
  if (hostNames.size === 0) return;
  for (const change of changes) {
    const name =
      bringsVersion(change) && isHardLinked(change.after)
        ? hostNames.get(inodeOf(change.after))
        : undefined;
    if (name !== undefined) change.linkTo = name;
  }
}

// A filesystem has no list of an inode's names, and searching all of it could take minutes.
const SEARCH_LIMIT = 200_000;

/** Looks for the names of host files, in ever wider circles around some paths. Gives them by `inodeOf`. */
export async function findNames(
  files: readonly Stat[],
  near: readonly string[],
  skip: readonly string[],
): Promise<Map<string, Map<string, Stat>>> {
  const names = new Map(files.map((stat) => [inodeOf(stat), new Map<string, Stat>()]));
  const devices = new Set(files.map((stat) => stat.dev));
  const isComplete = (): boolean =>
    files.every((stat) => (names.get(inodeOf(stat))?.size ?? 0) >= stat.links);
  const listed = new Set(skip);
  let budget = SEARCH_LIMIT;

  const search = async (top: string): Promise<void> => {
    for (const queue = [top]; queue.length > 0 && budget > 0 && !isComplete();) {
      const batch = queue.splice(0, 256).filter((directory) => !listed.has(directory));
      for (const directory of batch) listed.add(directory);
      await walk(batch, { depth: 1 }, ({ path, depth, stat }) => {
        if (depth === 0 || !devices.has(stat.dev)) return;
        budget--;
        if (stat.type === 'directory') queue.push(path);
        else names.get(inodeOf(stat))?.set(path, stat);
      });
    }
  };
  const circles = [...new Set(near.flatMap((path) => [...ancestorsOf(path)]))].filter(
    (path) => !isRoot(path),
  );
  for (const circle of circles.sort((a, b) => b.length - a.length)) await search(circle);
  return names;
}
