// Where the clones lie in a run's directory. A scope is a host directory that is cloned. All clones
// are below `tree`, which stands for one directory of the host, the base.
//
// If a fence stops writes outside the clones (see backends/fence), the base is the root, and `..`
// can show the real neighbours through symlinks. Otherwise it is the nearest directory above all
// scopes.
import { readdirSync, statSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { attempt } from '../../../base/errors.js';
import { ancestorsOf, childOf, isBelow, parentOf, tailOf } from '../../../base/paths.js';
import { createLink } from '../../../base/fs/portable/links.js';
import { decode, raw } from '../../../base/text/bytes.js';

export const TREE = 'tree';
/** A directory with more entries gets no links, since making them would delay every run. */
const MOST_NEIGHBOURS = 500;

/** The base for clones of these directories. Undefined if they are on different drives. */
export function baseOf(scopes: readonly string[], isFenced: boolean): string | undefined {
  const [first = ''] = scopes;
  const common = [...ancestorsOf(first)].filter((ancestor) =>
    scopes.every((scope) => isBelow(scope, ancestor)),
  );
  return isFenced ? common.at(-1) : common[0];
}

/** Where a directory's clone is, relative to the run's directory. */
export const placeOf = (scope: string, base: string): string => join(TREE, tailOf(scope, base));

export const leadsToDirectory = (path: string): boolean =>
  attempt(() => statSync(raw(path)).isDirectory()) === true;

/** Makes `path` a link to something on the host. */
export function linkToHost(target: string, path: string): void {
  createLink(target, path, leadsToDirectory(target));
}

/**
 * Makes `../other` readable, as it would be: each directory above the clone gets symlinks to the
 * host's entries. The fence refuses writes through them. Call it when all clones are in place.
 */
export function linkNeighbours(scope: string, clone: string): void {
  let mirror = clone;
  for (const directory of ancestorsOf(scope)) {
    mirror = parentOf(mirror);
    const names = attempt(() => readdirSync(raw(directory), 'buffer').map(decode)) ?? [];
    if (names.length > MOST_NEIGHBOURS) continue;
    // This fails for the names that lead to a clone, since those exist.
    for (const name of names)
      attempt(() => symlinkSync(raw(childOf(directory, name)), raw(childOf(mirror, name))));
  }
}
