// Expresses the changes of earlier runs as the contents of overlay layers.
import { childOf, nameOf, parentOf } from '../../base/paths.js';
import {
  type Change,
  type ChangeSet,
  createsDirectory,
  originOf,
  removesDirectory,
  sourceOf,
} from '../../changes/model.js';
import { flatten, toFinalPaths } from '../../changes/renames.js';
import { withSameContent } from '../../fs/batch.js';
import { isDirectory } from '../../fs/stat.js';
import { mountOf, type MountTable } from '../../platform/mounts.js';

// The kernel's default for redirect_max.
const LONGEST_REDIRECT = 256;

/** Only root's overlays can show a renamed directory, and only within one mount. */
export async function withoutImpossibleRenames(
  set: ChangeSet,
  privileged: boolean,
  mounts: MountTable,
): Promise<ChangeSet> {
  const isPossible = (change: Change): boolean =>
    privileged &&
    mountOf(change.path, mounts) === mountOf(originOf(change), mounts) &&
    Buffer.byteLength(originOf(change)) <= LONGEST_REDIRECT;
  return set.changes.every((change) => change.kind !== 'renamed' || isPossible(change))
    ? set
    : { ...set, changes: await flatten(set.changes) };
}

export interface Replay {
  /** The changes that leave something at their path, by path. */
  present: Map<string, Change>;
  whiteouts: string[];
  /** New directories at which the host's entry of that name must not show through. */
  opaque: Set<string>;
  /** Host files to which a change made a hard link, with that change. */
  linked: Map<string, Change>;
}

export async function planReplay(set: ChangeSet): Promise<Replay> {
  const { changes } = set;
  const present = new Map(
    changes.filter((change) => change.after).map((change) => [change.path, change]),
  );
  const removed = new Set(changes.filter(removesDirectory).map(originOf));
  const finalPath = toFinalPaths(changes);
  const leaving = changes
    .filter(({ kind }) => kind === 'deleted' || kind === 'renamed')
    .map(originOf);
  const vacated = new Set(
    leaving
      .filter((origin) => !removed.has(parentOf(origin)))
      .map((origin) => childOf(finalPath(parentOf(origin)), nameOf(origin))),
  );
  const opaque = changes.filter(
    (change) =>
      createsDirectory(change) && (change.kind === 'replaced' || vacated.has(change.path)),
  );

  // Had the host edited such a file since, the link would quietly take that edit back.
  const gone = new Set(leaving);
  const links = changes.filter(
    ({ linkTo, after }) =>
      linkTo !== undefined &&
      !isDirectory(after) &&
      !gone.has(linkTo) &&
      !present.has(finalPath(linkTo)),
  );
  const intact = await withSameContent(links, (change) => [
    change.linkTo as string,
    sourceOf(set, change),
  ]);
  return {
    present,
    whiteouts: [...vacated].filter((path) => !present.has(path)),
    opaque: new Set(opaque.map((change) => change.path)),
    linked: new Map([...intact].map((change) => [finalPath(change.linkTo as string), change])),
  };
}
