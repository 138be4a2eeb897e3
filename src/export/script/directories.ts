// What a script must know of the host's directories that it works in: which are read-only, which
// pass their group on, and in which a file cannot be replaced.
import { comparePaths, parentOf } from '../../base/paths.js';
import {
  type Change,
  createsDirectory,
  hasAfter,
  hasBefore,
  type MetadataChange,
  type Modified,
  originOf,
} from '../../tree/model.js';
import { toFinalPaths, toHostPaths } from '../../tree/renames.js';
import { statAll } from '../../base/fs/batch.js';
import { isClosed, isDirectory, type Stat } from '../../base/fs/stat.js';
import { isMine, mayWrite } from '../../base/platform/user.js';
import { SETGID } from './attributes.js';

const STICKY = 0o1000;

export interface HostDirectories {
  /** The host paths of those that their owner must `chmod u+rwx` first, parents first. */
  closed: string[];
  /** For those of them that no change is about, the changes that put their modes back. */
  reclosing: MetadataChange[];
  /** Whether what is made at a path gets its directory's group. */
  inheritsGroup(path: string): boolean;
  /** Whether the file can only be written into, since its directory forbids replacing it. */
  forbidsReplacing(change: Modified): boolean;
}

/** For each directory that the script creates, the nearest one above it that it does not. */
function existingAncestors(changes: readonly Change[]): Map<string, string> {
  const ancestors = new Map<string, string>();
  // A directory's change comes before those of what is in it.
  for (const { path } of changes.filter(createsDirectory)) {
    const parent = parentOf(path);
    ancestors.set(path, ancestors.get(parent) ?? parent);
  }
  return ancestors;
}

/** The host's directories that lose or gain an entry. */
function alteredParents(
  changes: readonly Change[],
  created: ReadonlyMap<string, string>,
  hostPath: (path: string) => string,
): Set<string> {
  const parents = new Set<string>();
  for (const change of changes) {
    if (change.kind === 'metadata') continue;
    if (hasBefore(change)) parents.add(parentOf(originOf(change)));
    const parent = parentOf(change.path);
    if (hasAfter(change) && !created.has(parent)) parents.add(hostPath(parent));
  }
  return parents;
}

const needsOpening = (stat: Stat): boolean => isDirectory(stat) && isClosed(stat) && isMine(stat);

/** The index of the changes is enough. */
export async function inspectDirectories(changes: readonly Change[]): Promise<HostDirectories> {
  const hostPath = toHostPaths(changes);
  const finalPath = toFinalPaths(changes);
  const created = existingAncestors(changes);

  const changed = new Map<string, Stat>();
  for (const change of changes.filter(hasBefore)) {
    if (isDirectory(change.before)) changed.set(originOf(change), change.before);
  }
  const parents = [...alteredParents(changes, created, hostPath)];
  const unchanged = await statAll(parents.filter((path) => !changed.has(path)));
  const stats = new Map([...changed, ...unchanged]);

  return {
    closed: [...stats]
      .filter(([, stat]) => needsOpening(stat))
      .map(([path]) => path)
      .sort(comparePaths),
    reclosing: [...unchanged]
      .filter(([, stat]) => needsOpening(stat))
      .map(([path, stat]) => ({
        path: finalPath(path),
        kind: 'metadata',
        before: stat,
        after: stat,
      })),
    inheritsGroup(path) {
      const parent = parentOf(path);
      const stat = stats.get(hostPath(created.get(parent) ?? parent));
      return stat !== undefined && (stat.mode & SETGID) !== 0;
    },
    forbidsReplacing(change) {
      const parent = parentOf(originOf(change));
      const stat = stats.get(parent);
      if (!stat || isMine(stat)) return false;
      const isSticky = (stat.mode & STICKY) !== 0;
      return !mayWrite(parent) || (isSticky && !isMine(change.before));
    },
  };
}
