// Copies new versions into a folder of `checkpoints/`, where nothing changes them. A version that
// the checkpoint before has already is not copied again. Within one snapshot, two changes have the
// same source exactly if they are hard links of each other.
import { join } from 'node:path';
import type { ProgressMonitor } from '../../base/progress.js';
import { perform, withSameContent } from '../../base/fs/batch.js';
import { looksAlike } from '../../base/fs/stat.js';
import { type Change, hasAfter, sourceOf, type WithAfter, without } from '../../tree/model.js';
import { storedCopyOf } from '../../tree/copies.js';
import { type Placement, sharedInodeOf, writeTree } from '../../tree/write.js';
import { needsReading } from '../../tree/algebra.js';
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

function versionsIn(changes: Iterable<Change>): Version[] {
  const versions = new Map<string, Version>();
  for (const change of changes) {
    if (change.source === undefined || !hasAfter(change)) continue;
    const key = sharedInodeOf(change.after) ?? change.path;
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

/** Gives the changes with sources that last. Theirs are relative to the base's directory. */
export async function copyVersions(changes: readonly Change[], job: CopyJob): Promise<Change[]> {
  const { base, folder, copy = 'copy', monitor } = job;
  const versions = versionsIn(changes);
  await findCopies(versions, base);

  const missing = versions.filter(({ source }) => source === undefined);
  function* placements(): Generator<Placement> {
    for (const [index, version] of missing.entries()) {
      version.source = join(folder, String(index));
      yield storedCopyOf(base, version.names[0], join(base.directory, version.source));
    }
  }
  if (missing.length > 0) await perform([['mkdir', join(base.directory, folder)]]);
  await writeTree(placements(), {
    make: ({ file = '', to }) => [[copy, file, to]],
    monitor: { ...monitor, activity: 'Saving a checkpoint', total: missing.length },
  });

  const sources = new Map<Change, string | undefined>();
  for (const { names, source } of versions) for (const name of names) sources.set(name, source);
  return changes.map((change) => {
    const kept = without(change, 'marks', 'entries', 'movedFrom');
    return sources.has(change) ? { ...kept, source: sources.get(change) } : kept;
  });
}
