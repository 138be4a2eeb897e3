// Expresses the changes of earlier runs as the contents of overlay layers.
import { childOf, nameOf, parentOf } from '../../base/paths.js';
import {
  type Change,
  type ChangeSet,
  createsDirectory,
  hasAfter,
  originOf,
  removesDirectory,
  sourceOf,
  type WithAfter,
} from '../../tree/model.js';
import { flatten, toFinalPaths } from '../../tree/renames.js';
import { withSameContent } from '../../base/fs/batch.js';
import { isDirectory } from '../../base/fs/stat.js';
import { mountOf, type MountTable } from '../../base/platform/mounts.js';

// The kernel's default for redirect_max.
const LONGEST_REDIRECT = 256;

export interface Replay {
  /** The changes that leave something at their path, by path. */
  present: Map<string, WithAfter>;
  /** Where the host's entry is gone, and nothing has taken its place. */
  whiteouts: string[];
  /** New directories at which the host's entry of that name must not show through. */
  opaque: Set<string>;
  /** Host files to which a change made a hard link, with that change. */
  linked: Map<string, WithAfter>;
}

/**
 * Only root's overlays can show a renamed directory, and only within one mount. Where one cannot be
 * shown, all renames become deletions and additions.
 */
export async function withoutImpossibleRenames(
  set: ChangeSet,
  privileged: boolean,
  mounts: MountTable,
): Promise<ChangeSet> {
  const isPossible = (rename: Change): boolean =>
    privileged &&
    mountOf(rename.path, mounts) === mountOf(originOf(rename), mounts) &&
    Buffer.byteLength(originOf(rename)) <= LONGEST_REDIRECT;
  if (set.changes.every((change) => change.kind !== 'renamed' || isPossible(change))) return set;
  return { ...set, changes: await flatten(set.changes) };
}

/** The host files that changes are hard links of, by the path that they have in the sandbox. */
async function findLinked(
  set: ChangeSet,
  isStillShown: (hostPath: string) => boolean,
  finalPath: (hostPath: string) => string,
): Promise<Map<string, WithAfter>> {
  const links = set.changes.filter(hasAfter).flatMap((change) => {
    const { linkTo, after } = change;
    const isLink = linkTo !== undefined && !isDirectory(after) && isStillShown(linkTo);
    return isLink ? [{ change, linkTo }] : [];
  });
  // Had the host edited such a file since, the link would quietly take that edit back.
  const intact = await withSameContent(links, ({ change, linkTo }) => [
    linkTo,
    sourceOf(set, change),
  ]);
  return new Map([...intact].map(({ change, linkTo }) => [finalPath(linkTo), change]));
}

export async function planReplay(set: ChangeSet): Promise<Replay> {
  const { changes } = set;
  const present = new Map(changes.filter(hasAfter).map((change) => [change.path, change]));
  const finalPath = toFinalPaths(changes);

  // The host paths that lose their entry, and where each hole is once directories are renamed. A
  // removed directory's whiteout covers all that was in it.
  const leaving = new Set(
    changes.filter(({ kind }) => kind === 'deleted' || kind === 'renamed').map(originOf),
  );
  const removedDirectories = new Set(changes.filter(removesDirectory).map(originOf));
  const vacated = new Set(
    [...leaving]
      .filter((origin) => !removedDirectories.has(parentOf(origin)))
      .map((origin) => childOf(finalPath(parentOf(origin)), nameOf(origin))),
  );

  const opaque = changes
    .filter(createsDirectory)
    .filter(({ kind, path }) => kind === 'replaced' || vacated.has(path));
  const isStillShown = (path: string): boolean =>
    !leaving.has(path) && !present.has(finalPath(path));
  return {
    present,
    whiteouts: [...vacated].filter((path) => !present.has(path)),
    opaque: new Set(opaque.map(({ path }) => path)),
    linked: await findLinked(set, isStillShown, finalPath),
  };
}
