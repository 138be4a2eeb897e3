// Expresses the changes of earlier runs as the contents of overlay layers.
import { childOf, nameOf, parentOf } from '../../base/paths.js';
import {
  type Change,
  type ChangeSet,
  createsDirectory,
  hasAfter,
  hasBefore,
  originOf,
  removesDirectory,
  sourceOf,
  type WithAfter,
} from '../../tree/model.js';
import { toFinalPaths, withoutRenames } from '../../tree/renames.js';
import { type Changes, indexOf, restOf, type StreamedSet, withIndexed } from '../../tree/stream.js';
import { needsReading } from '../../tree/algebra.js';
import { hostFileOf } from '../../tree/links.js';
import { groupBy } from '../../base/lists.js';
import { statAll, withSameContent } from '../../base/fs/batch.js';
import { inodeOf, isDirectory, looksAlike, sameShape, type Stat } from '../../base/fs/stat.js';
import { mountOf, type MountTable } from '../../base/platform/mounts.js';

// The kernel's default for redirect_max.
const LONGEST_REDIRECT = 256;

/** A host file that earlier runs have moved, linked, or changed where it is. */
export interface KeptFile {
  /** One of its names on the host, and its stat there. */
  host: string;
  stat: Stat;
  /** Its names in the layers. */
  paths: [string, ...string[]];
  /** How many of its names on the host the layers have, or hide. */
  namesTaken: number;
}

export interface Replay {
  /** The changes that leave something at their path, by path. */
  present: Map<string, WithAfter>;
  /** Where the host's entry is gone, and nothing has taken its place. */
  whiteouts: string[];
  /** The host's directories that are gone. Their whiteouts cover all that was in them. */
  removed: Set<string>;
  /** New directories at which the host's entry of that name must not show through. */
  opaque: Set<string>;
  /** The host files that changes lead to. */
  kept: KeptFile[];
  /** Their names that no change stands for, each with a change for the same file. */
  linked: Map<string, WithAfter>;
}

/**
 * Only root's overlays can show a renamed directory, and only within one mount. Where one cannot be
 * shown, all renames become deletions and additions.
 */
export async function withoutImpossibleRenames(
  set: StreamedSet,
  privileged: boolean,
  mounts: MountTable,
): Promise<StreamedSet> {
  const isPossible = (rename: Change): boolean =>
    privileged &&
    mountOf(rename.path, mounts) === mountOf(originOf(rename), mounts) &&
    Buffer.byteLength(originOf(rename)) <= LONGEST_REDIRECT;
  const renames = indexOf(set.changes).filter(({ kind }) => kind === 'renamed');
  return renames.every(isPossible) ? set : withoutRenames(set);
}

interface HostFile {
  host: string;
  stat: Stat;
  changes: [WithAfter, ...WithAfter[]];
}

/** The host files that new versions are, unless the host has replaced or edited them since. */
async function findHostFiles(set: ChangeSet): Promise<HostFile[]> {
  const versions = set.changes.filter(hasAfter).filter(({ after }) => !isDirectory(after));
  const stats = await statAll(new Set(versions.flatMap((change) => hostFileOf(change) ?? [])));
  const files = new Map<string, HostFile>();
  /** By the new version's inode. A further name of a file that is written in place has no link. */
  const byVersion = new Map<string, HostFile>();
  for (const change of versions) {
    // A file with one name counts too, once another is linked to it.
    const host = change.kind === 'metadata' ? originOf(change) : hostFileOf(change);
    const stat = host === undefined ? undefined : stats.get(host);
    if (host === undefined || !stat) continue;
    if (
      change.linkTo === undefined ? stat.ino !== change.before?.ino : !sameShape(stat, change.after)
    )
      continue;
    const known = files.get(inodeOf(stat));
    known?.changes.push(change);
    const file = known ?? { host, stat, changes: [change] };
    files.set(inodeOf(stat), file);
    if (change.inPlace) byVersion.set(inodeOf(change.after), file);
  }
  for (const change of byVersion.size > 0 ? versions : [])
    if (hostFileOf(change) === undefined)
      byVersion.get(inodeOf(change.after))?.changes.push(change);

  // Had the host edited a file since, a link to it would quietly take that edit back.
  const toRead = [...files.values()].filter(
    (file) =>
      isOnlyLinked(file) &&
      needsReading(file.stat, file.changes[0].after) &&
      file.changes[0].borrowed?.ino !== file.stat.ino,
  );
  const same = await withSameContent(toRead, ({ host, changes }) => [
    host,
    sourceOf(set, changes[0]),
  ]);
  const edited = new Set(toRead.filter((file) => !same.has(file)));
  return [...files.values()].filter((file) => !edited.has(file));
}

const isOnlyLinked = ({ changes }: HostFile): boolean =>
  changes.every(({ linkTo }) => linkTo !== undefined);

/** Enters the host files that new versions are. `shownAt` is where a host path shows, if it does. */
async function addKept(
  replay: Replay,
  set: ChangeSet,
  shownAt: (hostPath: string) => string | undefined,
): Promise<void> {
  const files = await findHostFiles(set);
  const taken = groupBy(
    files.length > 0
      ? set.changes.filter(hasBefore).filter(({ before }) => !isDirectory(before))
      : [],
    ({ before }) => inodeOf(before),
  );
  for (const file of files) {
    const { host, stat, changes } = file;
    const [first] = changes;
    // A link has the mode and time that the host's file has by now.
    if (isOnlyLinked(file) && !looksAlike(stat, first.after)) {
      for (const change of changes)
        replay.present.set(change.path, {
          ...change,
          after: stat,
          source: host,
          borrowed: undefined,
        });
    }
    const shown = shownAt(host);
    if (shown !== undefined) replay.linked.set(shown, first);
    const paths = [...changes.map(({ path }) => path), ...(shown === undefined ? [] : [shown])];
    const namesTaken = (taken.get(inodeOf(stat))?.length ?? 0) + Number(shown !== undefined);
    replay.kept.push({ host, stat, paths: paths as KeptFile['paths'], namesTaken });
  }
}

/**
 * A plan is made from the index. So that gets the plain changes that pass the test, that are at or
 * above the `named` paths, or whose path another change has to do with.
 */
export function withPlannedIndexed(
  changes: Changes,
  named: readonly string[],
  test: (change: Change) => boolean,
): Changes {
  if (restOf(changes).length === 0) return changes;
  const finalPath = toFinalPaths(changes);
  const paths = new Set(named);
  // The loop also visits what it adds to the set.
  for (const path of paths) paths.add(parentOf(path));
  for (const change of indexOf(changes)) {
    const origin = originOf(change);
    paths.add(change.path).add(childOf(finalPath(parentOf(origin)), nameOf(origin)));
    if (change.linkTo !== undefined) paths.add(change.linkTo).add(finalPath(change.linkTo));
  }
  return withIndexed(changes, (change) => paths.has(change.path) || test(change));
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
  const replay: Replay = {
    present,
    whiteouts: [...vacated].filter((path) => !present.has(path)),
    removed: removedDirectories,
    opaque: new Set(opaque.map(({ path }) => path)),
    kept: [],
    linked: new Map(),
  };
  await addKept(replay, set, (path) =>
    leaving.has(path) || present.has(finalPath(path)) ? undefined : finalPath(path),
  );
  return replay;
}
