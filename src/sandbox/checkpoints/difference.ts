// What differs between two moments of one sandbox. Where a snapshot has no change, it has the
// host's version.
import { chunksOf } from '../../base/stream.js';
import { SPOOL_LIMITS } from '../../base/fs/spool.js';
import { withSameContent } from '../../base/fs/batch.js';
import type { ProgressMonitor } from '../../base/progress.js';
import { isDirectory, sameMtime, sameShape, sameStamp } from '../../base/fs/stat.js';
import type { CheckpointRecord } from '../../store/timeline.js';
import { type Change, newBytes } from '../../tree/model.js';
import { newVersionOf, type Version } from '../../tree/version.js';
import { kindOfDifference, needsReading, pairByPath } from '../../tree/algebra.js';
import { oldVersionFinder } from '../../tree/originals.js';
import type { Snapshot } from './snapshot.js';

interface PathVersions {
  path: string;
  old: Version | undefined;
  next: Version | undefined;
  /** As a change would name the file of `next`. */
  source: string | undefined;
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
  const oldVersion = oldVersionFinder(to.directory);
  for (const [earlier, later] of pairByPath(from.changes.values(), to.changes.values())) {
    const { path } = earlier ?? later;
    const next = versionIn(to, later, earlier, oldVersion);
    yield {
      path,
      old: versionIn(from, earlier, later, oldVersion),
      next,
      source: later?.source ?? next?.file,
      hasDeliberateTime: earlier?.kind === 'metadata' || later?.kind === 'metadata',
    };
  }
}

function mayDifferInContent({ old, next }: PathVersions): boolean {
  if (!old || !next || !needsReading(old.stat, next.stat)) return false;
  return old.file !== next.file && !sameStamp(old.stat, next.stat);
}

function changeOf(versions: PathVersions, hasOtherContent: boolean): Change | undefined {
  const { path, old, next, source } = versions;
  if (!next) return old && { path, kind: 'deleted', before: old.stat };
  const after = next.stat;
  if (!old) return { path, kind: 'added', after, source };
  const before = old.stat;
  const isRetimed = isDirectory(after) && versions.hasDeliberateTime && !sameMtime(before, after);
  const kind =
    kindOfDifference(before, after, sameShape(before, after) && !hasOtherContent) ??
    (isRetimed ? 'metadata' : undefined);
  return kind && { path, kind, before, after, source };
}

/**
 * Changes to show, and never to commit: their old versions are not the host's. They come in order,
 * some at a time. `reads` follows the comparison. If it is false, a file's mtime stands for its
 * content, which is good enough for a count.
 */
export async function* differences(
  from: Snapshot,
  to: Snapshot,
  reads: ProgressMonitor | false = {},
): AsyncGenerator<Change[]> {
  for (const chunk of chunksOf(versionsByPath(from, to), SPOOL_LIMITS.window)) {
    const doubtful = chunk.filter(mayDifferInContent);
    const same = reads
      ? await withSameContent(
          doubtful,
          ({ old, next }) => [old?.file ?? '', next?.file ?? ''],
          reads,
        )
      : new Set(doubtful.filter(({ old, next }) => old && next && sameMtime(old.stat, next.stat)));
    const differing = new Set(doubtful.filter((versions) => !same.has(versions)));
    yield chunk.flatMap((versions) => {
      const change = changeOf(versions, differing.has(versions));
      if (change && versions.old) change.oldFile = versions.old.file;
      return change ?? [];
    });
  }
}

export type StepSize = Pick<CheckpointRecord, 'changes' | 'bytes'>;

/** `reads` is as for `differences`. */
export async function sizeBetween(
  from: Snapshot,
  to: Snapshot,
  reads: ProgressMonitor | false,
): Promise<StepSize> {
  const size = { changes: 0, bytes: 0 };
  for await (const changes of differences(from, to, reads)) {
    size.changes += changes.length;
    size.bytes += newBytes(changes);
  }
  return size;
}
