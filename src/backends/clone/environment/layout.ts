// Where the clones lie in a run's directory. They are below `tree`, which stands for one directory
// of the host, the base. Behind a fence that is the root, so that `..` shows the real neighbours.
import { readdirSync, statSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { attempt } from '../../../base/errors.js';
import { ancestorsOf, childOf, isBelow, parentOf, tailOf } from '../../../base/paths.js';
import { createLink } from '../../../fs/portable/links.js';
import { decode, raw } from '../../../text/bytes.js';

export const TREE = 'tree';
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
