// The host's directories that the script works in.
import { ancestorsOf, comparePaths, parentOf } from '../../base/paths.js';
import { type Change, createsDirectory, originOf } from '../../changes/model.js';
import { toFinalPaths, toHostPaths } from '../../changes/renames.js';
import { statAll } from '../../fs/batch.js';
import { isClosed, isDirectory, type Stat } from '../../fs/stat.js';
import { isMine, mayWrite } from '../../platform/user.js';

const SETGID = 0o2000;
const STICKY = 0o1000;

export interface Directories {
  /** Host paths that their owner must open first, parents first. */
  closed: string[];
  /** Those of them that no change is about, as the changes that close them again. */
  reclosing: Change[];
  /** Whether what is made at a path gets its directory's group. */
  inheritsGroup(path: string): boolean;
  /** Whether the file of a change can only be written into, and not replaced. */
  isPinned(change: Change): boolean;
}

export async function surveyDirectories(changes: readonly Change[]): Promise<Directories> {
  const [hostPath, finalPath] = [toHostPaths(changes), toFinalPaths(changes)];
  const created = new Set(changes.filter(createsDirectory).map(({ path }) => path));
  const known = new Map(
    changes
      .filter(({ before }) => isDirectory(before))
      .map((change) => [originOf(change), change.before as Stat]),
  );
  const parents = new Set<string>();
  for (const change of changes.filter(({ kind }) => kind !== 'metadata')) {
    if (change.before) parents.add(parentOf(originOf(change)));
    if (change.after && !created.has(parentOf(change.path)))
      parents.add(hostPath(parentOf(change.path)));
  }
  const others = await statAll([...parents].filter((path) => !known.has(path)));
  const factsAt = (path: string): Stat | undefined => known.get(path) ?? others.get(path);
  const needsOpening = ([, stat]: [string, Stat]): boolean =>
    isDirectory(stat) && isClosed(stat) && isMine(stat);

  return {
    closed: [...known, ...others]
      .filter(needsOpening)
      .map(([path]) => path)
      .sort(comparePaths),
    reclosing: [...others].filter(needsOpening).map(([path, stat]) => ({
      path: finalPath(path),
      kind: 'metadata',
      before: stat,
      after: stat,
    })),
    inheritsGroup: (path) =>
      ((factsAt(hostPath([...ancestorsOf(path)].find((above) => !created.has(above)) ?? path))
        ?.mode ?? 0) &
        SETGID) !==
      0,
    isPinned: (change) => {
      const [parent, before] = [parentOf(originOf(change)), change.before as Stat];
      const stat = factsAt(parent);
      return (
        stat !== undefined &&
        !isMine(stat) &&
        (!mayWrite(parent) || ((stat.mode & STICKY) !== 0 && !isMine(before)))
      );
    },
  };
}
