// Lists the host's entries that a layer deletes: those under a whiteout, and those that an opaque
// directory does not name.
import { childOf, rebase } from '../../base/paths.js';
import { walk } from '../../base/fs/batch.js';
import { ChangeCollector } from '../../tree/stream.js';

/** A host tree that is gone. */
export interface GoneTree {
  /** Where it would be after the commit, and where it is on the host. */
  path: string;
  origin: string;
  /** False if its top has a change of its own, which replaces it. */
  withTop: boolean;
}

export interface OpaqueDirectory {
  path: string;
  origin: string;
  /** The names that it has in the layer. */
  names: Set<string>;
}

export async function findHiddenBy(
  directories: readonly OpaqueDirectory[],
  walkHost: typeof walk,
): Promise<GoneTree[]> {
  const hidden: GoneTree[] = [];
  const origins = directories.map(({ origin }) => origin);
  await walkHost(origins, { depth: 1 }, ({ top, depth, name, path: origin }) => {
    const directory = directories[top];
    if (!directory || depth === 0 || directory.names.has(name)) return;
    hidden.push({ path: childOf(directory.path, name), origin, withTop: true });
  });
  return hidden;
}

/** Adds a change for each entry of the trees, except at and below the `spared` paths. */
export async function addDeletions(
  changes: ChangeCollector,
  trees: readonly GoneTree[],
  spared: readonly string[],
  walkHost: typeof walk,
): Promise<void> {
  const isSpared = new Set(spared);
  const origins = trees.map(({ origin }) => origin);
  await walkHost(origins, { skip: spared }, ({ top, depth, path: origin, stat }) => {
    const tree = trees[top];
    if (!tree || isSpared.has(origin) || (depth === 0 && !tree.withTop)) return;
    if (tree.path === tree.origin) changes.push({ path: origin, kind: 'deleted', before: stat });
    else
      changes.push({
        path: rebase(origin, tree.origin, tree.path),
        origin,
        kind: 'deleted',
        before: stat,
      });
  });
}
