// Where the clones lie in a run's directory. All are below `tree`, which stands for one directory of
// the host, the base. That is the root, so that `..` can show the real neighbours through symlinks.
// Paths are short on Windows, so there it is the nearest directory above the clones of one drive,
// and each further drive has a `tree` of its own.
import { readdirSync, statSync, symlinkSync } from 'node:fs';
import { join, parse } from 'node:path';
import { attempt } from '../../../base/errors.js';
import { ancestorsOf, childOf, isBelow } from '../../../base/paths.js';
import { groupBy } from '../../../base/lists.js';
import { isWindows } from '../../../base/platform/index.js';
import { createLink } from '../../../base/fs/portable/links.js';
import { decode, raw } from '../../../base/text/bytes.js';
import type { PathPair } from '../relocate/path-map.js';

export const TREE = 'tree';
/** A directory with more entries gets no links, since making them would delay every run. */
const MOST_NEIGHBOURS = 500;

/** The trees for the clones of these directories, each with its base. */
export function treesFor(roots: readonly string[], runDirectory: string): PathPair[] {
  return [...groupBy(roots, (path) => parse(path).root)].map(([drive, onDrive], index) => {
    const isAboveAll = (above: string): boolean => onDrive.every((path) => isBelow(path, above));
    const nearest = [...ancestorsOf(onDrive[0] ?? drive)].find(isAboveAll);
    return {
      inRun: join(runDirectory, index === 0 ? TREE : `${TREE}-${index}`),
      onHost: (isWindows ? nearest : undefined) ?? drive,
    };
  });
}

export const leadsToDirectory = (path: string): boolean =>
  attempt(() => statSync(raw(path)).isDirectory()) === true;

/** Makes `path` a link to something on the host. */
export function linkToHost(target: string, path: string): void {
  createLink(target, path, leadsToDirectory(target));
}

/**
 * Makes `../other` readable, as it would be: each directory above the roots gets symlinks to the
 * host's entries. The fence refuses writes through them. Call it when all clones are in place.
 */
export function linkNeighbours(outermost: readonly string[], tree: string): void {
  for (const directory of new Set(outermost.flatMap((path) => [...ancestorsOf(path)]))) {
    const mirror = join(tree, directory);
    const names = attempt(() => readdirSync(raw(directory), 'buffer').map(decode)) ?? [];
    if (names.length > MOST_NEIGHBOURS) continue;
    // This fails for the names that lead to a clone, since those exist.
    for (const name of names)
      attempt(() => symlinkSync(raw(childOf(directory, name)), raw(childOf(mirror, name))));
  }
}
