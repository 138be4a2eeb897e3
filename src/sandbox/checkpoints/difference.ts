// What differs between two moments of one sandbox. Where a snapshot has no change, it has the
// host's version.
import { withSameContent } from '../../base/fs/batch.js';
import { isDirectory, sameMtime, sameShape, sameStamp } from '../../base/fs/stat.js';
import { type Change, type ChangeSet, compareChanges } from '../../tree/model.js';
import { newVersionOf, type Version } from '../../tree/version.js';
import { kindOfDifference, needsReading, pairByPath } from '../../tree/algebra.js';
import { oldVersionFinder } from '../../tree/originals.js';
import type { Snapshot } from './snapshot.js';

interface PathVersions {
  path: string;
  old: Version | undefined;
  next: Version | undefined;
  /** Whether a directory's mtime was set on purpose, and is not just the trace of its entries. */
  hasDeliberateTime: boolean;
}

/** `other` is the other snapshot's change at this path, which knows the host's version. */
function versionIn(
  snapshot: Snapshot,
  own: Change | undefined,
  other: Change | undefined,
  oldVersion: ReturnType<typeof oldVersionFinder>,
): Version | undefined {
  if (own) return newVersionOf(snapshot, own);
  if (!other?.before) return undefined;
  return { path: other.path, file: oldVersion(other.path, other.before), stat: other.before };
}

function* versionsByPath(from: Snapshot, to: Snapshot): Generator<PathVersions> {
  const inOrder = ({ changes }: Snapshot): Change[] => [...changes.values()].sort(compareChanges);
  const oldVersion = oldVersionFinder(to.directory);
  for (const [earlier, later] of pairByPath(inOrder(from), inOrder(to))) {
    yield {
      path: (earlier ?? later).path,
      old: versionIn(from, earlier, later, oldVersion),
      next: versionIn(to, later, earlier, oldVersion),
      hasDeliberateTime: earlier?.kind === 'metadata' || later?.kind === 'metadata',
    };
  }
}

function mayDifferInContent({ old, next }: PathVersions): boolean {
  if (!old || !next || !needsReading(old.stat, next.stat)) return false;
  return old.file !== next.file && !sameStamp(old.stat, next.stat);
}

function changeOf(versions: PathVersions, hasOtherContent: boolean): Change | undefined {
  const { path, old, next } = versions;
  if (!next) return old && { path, kind: 'deleted', before: old.stat };
  const { stat: after, file: source } = next;
  if (!old) return { path, kind: 'added', after, source };
  const before = old.stat;
  const isRetimed = isDirectory(after) && versions.hasDeliberateTime && !sameMtime(before, after);
  const kind =
    kindOfDifference(before, after, sameShape(before, after) && !hasOtherContent) ??
    (isRetimed ? 'metadata' : undefined);
  return kind && { path, kind, before, after, source };
}

/**
 * A change set to show, and never to commit: its old versions are not the host's. Without `reads`,
 * a file's mtime stands for its content, which is good enough for a count.
 */
export async function differenceBetween(
  from: Snapshot,
  to: Snapshot,
  reads = true,
): Promise<ChangeSet> {
  const all = [...versionsByPath(from, to)];
  const doubtful = all.filter(mayDifferInContent);
  const same = reads
    ? await withSameContent(doubtful, ({ old, next }) => [old?.file ?? '', next?.file ?? ''])
    : new Set(doubtful.filter(({ old, next }) => old && next && sameMtime(old.stat, next.stat)));
  const differing = new Set(doubtful.filter((versions) => !same.has(versions)));

  const changes: Change[] = [];
  for (const versions of all) {
    const change = changeOf(versions, differing.has(versions));
    if (change) changes.push(versions.old ? { ...change, oldFile: versions.old.file } : change);
  }
  return { directory: to.directory, changes, times: [], isPast: true };
}
