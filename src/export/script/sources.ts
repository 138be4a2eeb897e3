// Where each new version comes from: a move, another name of a file, or the script itself.
import { ancestorsOf, childOf, nearestKey, parentOf } from '../../base/paths.js';
import { bringsVersion, type Change, originOf, removesDirectory } from '../../changes/model.js';
import { inodeOf, isDirectory, isHardLinked, type Stat } from '../../fs/stat.js';

export type Source =
  /** `host` is its path before the script runs. It waits at `held` if that path does not last until its turn. */
  | { by: 'move'; host: string; held: string | undefined; stat: Stat }
  | { by: 'host link'; host: string; held: string | undefined }
  /** To a file that the script has already made. */
  | { by: 'link'; path: string };

/** A change that is not in the result is made from nothing. `inPlace` are written into the host's inode. */
export function findSources(
  changes: readonly Change[],
  inPlace: ReadonlySet<Change>,
): Map<Change, Source> {
  const leaving = new Map(
    changes
      .filter((change) => change.before && change.kind !== 'metadata' && !inPlace.has(change))
      .map((change) => [originOf(change), change]),
  );
  const vacated = new Set(
    changes.filter((change) => change.kind === 'renamed' || removesDirectory(change)).map(originOf),
  );
  const arriving = new Set(
    changes
      .filter((change) => change.kind === 'renamed' || bringsVersion(change))
      .map(({ path }) => path),
  );
  const hostNames = new Map(
    changes
      .filter((change) => inPlace.has(change) || change.linkTo !== undefined)
      .map((change) => [inodeOf(change.after as Stat), change.linkTo ?? originOf(change)]),
  );

  let count = 0;
  // Beside the highest directory that goes: that is on the same filesystem, and must be writable anyway.
  const holdingPlace = (host: string): string =>
    childOf(
      parentOf([...ancestorsOf(host)].findLast((path) => vacated.has(path)) ?? host),
      `.whatif-moving-${++count}`,
    );
  const losesParent = (host: string): boolean => nearestKey(parentOf(host), vacated) !== undefined;
  const move = (host: string, stat: Stat): Source => {
    leaving.delete(host);
    return {
      by: 'move',
      host,
      stat,
      held: losesParent(host) || arriving.has(host) ? holdingPlace(host) : undefined,
    };
  };
  const gone = new Set(leaving.keys());
  const hostLink = (host: string): Source => ({
    by: 'host link',
    host,
    held: losesParent(host) || gone.has(host) ? holdingPlace(host) : undefined,
  });

  const firstNames = new Map<string, string>();
  const sourceFor = (change: Change): Source | undefined => {
    const { path, kind, movedFrom = '' } = change;
    const after = change.after as Stat;
    if (kind === 'renamed') return move(originOf(change), change.before);
    if (!bringsVersion(change) || isDirectory(after) || inPlace.has(change)) return undefined;
    const first = isHardLinked(after) ? firstNames.get(inodeOf(after)) : undefined;
    if (first !== undefined) return { by: 'link', path: first };
    if (isHardLinked(after)) firstNames.set(inodeOf(after), path);
    const linkTo = change.linkTo ?? hostNames.get(inodeOf(after));
    const moved = leaving.get(movedFrom)?.before;
    // Moving a file takes its other names along, which is right only if the new one is meant to have them.
    if (moved && (linkTo === undefined ? moved.links === 1 : linkTo === movedFrom))
      return move(movedFrom, moved);
    return linkTo === undefined ? undefined : hostLink(linkTo);
  };

  const sources = new Map<Change, Source>();
  for (const change of changes) {
    const source = sourceFor(change);
    if (source) sources.set(change, source);
  }
  return sources;
}
