// Hard links: one inode, changed through one name, shows under all of them.
import { type Facts, inodeOf, isHardLinked } from '../system/facts.js';
import { walk } from '../system/files.js';
import { ancestorsOf, isRoot } from '../system/paths.js';
import type { Compared } from './compare.js';
import { bringsVersion, type Change, originOf } from './model.js';

/** Once one name of a new version leads to a host file, all its names must. */
export function linkSiblings(changes: readonly Change[]): void {
  const linked = changes.filter((change) => bringsVersion(change) && isHardLinked(change.after));
  const targets = new Map(
    linked.flatMap(({ after, linkTo }) =>
      linkTo === undefined ? [] : [[inodeOf(after as Facts), linkTo] as const],
    ),
  );
  for (const change of targets.size > 0 ? linked : []) {
    const target = targets.get(inodeOf(change.after as Facts));
    if (target !== undefined) change.linkTo ??= target;
  }
}

/** A new name for a file that has the host's content must lead to the host's inode. */
export function linkToHost({ changes, unchanged }: Compared): void {
  const kept = [...unchanged, ...changes.filter((change) => change.kind === 'metadata')].filter(
    (change) => isHardLinked(change.after),
  );
  const hostNames = new Map(
    kept.map((change) => [inodeOf(change.after as Facts), originOf(change)]),
  );
  if (hostNames.size === 0) return;
  for (const change of changes) {
    const name =
      bringsVersion(change) && isHardLinked(change.after)
        ? hostNames.get(inodeOf(change.after as Facts))
        : undefined;
    if (name !== undefined) change.linkTo = name;
  }
}

// A filesystem has no list of an inode's names, and searching all of it could take minutes.
const SEARCH_LIMIT = 200_000;

/** Looks for the names of host files, in ever wider circles around some paths. Gives them by `inodeOf`. */
export async function findNames(
  files: readonly Facts[],
  near: readonly string[],
  skip: readonly string[],
): Promise<Map<string, Map<string, Facts>>> {
  const names = new Map(files.map((facts) => [inodeOf(facts), new Map<string, Facts>()]));
  const devices = new Set(files.map((facts) => facts.dev));
  const isComplete = (): boolean =>
    files.every((facts) => (names.get(inodeOf(facts))?.size ?? 0) >= facts.links);
  const listed = new Set(skip);
  let budget = SEARCH_LIMIT;

  const search = async (top: string): Promise<void> => {
    for (const queue = [top]; queue.length > 0 && budget > 0 && !isComplete();) {
      const batch = queue.splice(0, 256).filter((directory) => !listed.has(directory));
      for (const directory of batch) listed.add(directory);
      await walk(batch, { depth: 1 }, ({ path, depth, facts }) => {
        if (depth === 0 || !devices.has(facts.dev)) return;
        budget--;
        if (facts.type === 'directory') queue.push(path);
        else names.get(inodeOf(facts))?.set(path, facts);
      });
    }
  };
  const circles = [...new Set(near.flatMap((path) => [...ancestorsOf(path)]))].filter(
    (path) => !isRoot(path),
  );
  for (const circle of circles.sort((a, b) => b.length - a.length)) await search(circle);
  return names;
}
