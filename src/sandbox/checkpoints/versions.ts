// Copies new versions into a folder of `checkpoints/`, where nothing changes them. A version that
// the checkpoint before has already is not copied again. Within one snapshot, two changes have the
// same source exactly if they are hard links of each other.
import { join } from 'node:path';
import type { ProgressMonitor } from '../../base/progress.js';
import { needsReading } from '../../tree/difference.js';
import {
  type Change,
  hasAfter,
  hasHostSource,
  sourceOf,
  type WithAfter,
  without,
} from '../../tree/model.js';
import { performEach, withSameContent } from '../../base/fs/batch.js';
import { type Operation, optional, setAllAttributes } from '../../base/fs/operations.js';
import {
  inodeOf,
  isClosed,
  isDirectory,
  isHardLinked,
  openMode,
  sameAttributes,
  sameMtime,
  sameShape,
  type Stat,
} from '../../base/fs/stat.js';
import type { Snapshot } from './snapshot.js';

export interface CopyJob {
  /** Its sources are copies already. */
  base: Snapshot;
  /** For the new copies, relative to the sandbox's directory. It is made if it is needed. */
  folder: string;
  /** `copyown` for sources that a running command may have closed to their owner. */
  copy?: 'copy' | 'copyown' | undefined;
  monitor: ProgressMonitor;
}

/** One inode, with all its names. */
interface Version {
  names: [WithAfter, ...WithAfter[]];
  /** Where its copy is. */
  source?: string | undefined;
}

/** All that a copy keeps, but for the content. A directory gets its mtime when it is restored. */
export const looksAlike = (a: Stat, b: Stat): boolean =>
  sameShape(a, b) && sameAttributes(a, b) && (isDirectory(a) || sameMtime(a, b));

function versionsIn(changes: Iterable<Change>): Version[] {
  const versions = new Map<string, Version>();
  for (const change of changes) {
    if (change.source === undefined || !hasAfter(change)) continue;
    const key = isHardLinked(change.after) ? inodeOf(change.after) : change.path;
    const version = versions.get(key);
    if (version) version.names.push(change);
    else versions.set(key, { names: [change] });
  }
  return [...versions.values()];
}

/** Sets the `source` of each version that the base has a copy of. */
async function findCopies(versions: readonly Version[], base: Snapshot): Promise<void> {
  const candidates = versions.flatMap((version) => {
    const [change] = version.names;
    const known = base.changes.get(change.path);
    if (known?.source === undefined || !hasAfter(known)) return [];
    return looksAlike(known.after, change.after) ? [{ version, change, known }] : [];
  });
  // Neither times nor inode numbers prove anything: each run gives a version new ones.
  const toRead = candidates.filter(({ change, known }) => needsReading(known.after, change.after));
  const same = await withSameContent(toRead, ({ change, known }) => [
    sourceOf(base, change),
    sourceOf(base, known),
  ]);
  const differing = new Set(toRead.filter((candidate) => !same.has(candidate)));
  const taken = new Set<string | undefined>();
  for (const candidate of candidates) {
    const { source } = candidate.known;
    // Two names of one file may have become two files.
    if (differing.has(candidate) || taken.has(source)) continue;
    taken.add(source);
    candidate.version.source = source;
  }
}

function copyOperations(change: WithAfter, to: string, job: CopyJob): Operation[] {
  const { after } = change;
  const operations: Operation[] = [[job.copy ?? 'copy', sourceOf(job.base, change), to]];
  // A directory of the host that stands in for a renamed one has the old attributes.
  if (hasHostSource(change) && isDirectory(after))
    operations.push(...setAllAttributes(to, { ...after, mode: openMode(after) }).map(optional));
  else if (isClosed(after)) operations.push(optional(['chmod', to, openMode(after)]));
  return operations;
}

/** Gives the changes with sources that last. Theirs are relative to the base's directory. */
export async function copyVersions(changes: readonly Change[], job: CopyJob): Promise<Change[]> {
  const { base, folder, monitor } = job;
  const versions = versionsIn(changes);
  await findCopies(versions, base);

  const missing = versions.filter(({ source }) => source === undefined);
  await performEach(
    missing,
    (version, index) => {
      version.source = join(folder, String(index));
      const copy = copyOperations(version.names[0], join(base.directory, version.source), job);
      return index === 0 ? [['mkdir', join(base.directory, folder)], ...copy] : copy;
    },
    { ...monitor, activity: 'Saving a checkpoint' },
  );

  const sources = new Map<Change, string | undefined>();
  for (const { names, source } of versions) for (const name of names) sources.set(name, source);
  return changes.map((change) => {
    const kept = without(change, 'marks', 'entries', 'movedFrom');
    return sources.has(change) ? { ...kept, source: sources.get(change) } : kept;
  });
}
