// Copies new versions into a folder of `checkpoints/`, where nothing changes them. A version that
// the checkpoint before has already is not copied again. Within one snapshot, two changes have the
// same source exactly if they are hard links of each other.
import { existsSync, opendirSync } from 'node:fs';
import { join } from 'node:path';
import type { ProgressMonitor } from '../../base/progress.js';
import { fingerprint, FingerprintMap } from '../../base/fingerprints.js';
import { chunksOf } from '../../base/stream.js';
import { raw } from '../../base/text/bytes.js';
import { SPOOL_LIMITS } from '../../base/fs/spool.js';
import { perform, withSameContent } from '../../base/fs/batch.js';
import { looksAlike } from '../../base/fs/stat.js';
import {
  type Change,
  hasAfter,
  isLost,
  sourceOf,
  type WithAfter,
  without,
} from '../../tree/model.js';
import { refuseLost } from '../../tree/borrowed.js';
import { storedCopyOf } from '../../tree/copies.js';
import { type Placement, sharedInodeOf, TreeWriter } from '../../tree/write.js';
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

/** A change, with the one that the base has at its path. */
interface Known {
  change: Change;
  known: Change | undefined;
}

/** What is lost stays as it is. */
const isStored = (change: Change): change is WithAfter =>
  change.source !== undefined && hasAfter(change) && !isLost(change);

/** The changes whose content the base has a copy of, at their path. */
async function withCopies(
  pairs: readonly Known[],
  base: Snapshot,
  monitor: ProgressMonitor,
): Promise<Set<Change>> {
  const alike = pairs.flatMap(({ change, known }) =>
    known &&
    isStored(change) &&
    isStored(known) &&
    !known.borrowed &&
    looksAlike(known.after, change.after)
      ? [{ change, known }]
      : [],
  );
  // Neither times nor inode numbers prove anything: each run gives a version new ones.
  const toRead = alike.filter(({ change, known }) => needsReading(known.after, change.after));
  const same = await withSameContent(
    toRead,
    ({ change, known }) => [sourceOf(base, change), sourceOf(base, known)],
    monitor,
  );
  const found = new Set<Change>(alike.map(({ change }) => change));
  for (const pair of toRead) if (!same.has(pair)) found.delete(pair.change);
  return found;
}

/**
 * Hands over each change with a source that lasts, and the change that the base has at its path.
 * The sources are relative to the base's directory.
 */
export async function copyVersions(
  changes: Iterable<Change>,
  { base, folder, copy = 'copy', monitor }: CopyJob,
  receive: (change: Change, known: Change | undefined) => void,
): Promise<void> {
  const writer = new TreeWriter({
    make: ({ file = '', to }) => [[copy, file, to]],
    monitor: { ...monitor, activity: 'Saving a checkpoint' },
  });
  /** The base's copies that are in use. Two names of one file may have become two files. */
  const taken = new FingerprintMap();
  const takes = (source: string): boolean => {
    const isFree = taken.get(fingerprint(source)).length === 0;
    taken.add(fingerprint(source));
    return isFree;
  };
  /** By inode, the copies of files with several names. */
  const shared = new Map<string | undefined, string>();
  const borrowing: Change[] = [];
  let count = 0;

  for (const chunk of chunksOf(changes, SPOOL_LIMITS.window)) {
    const pairs = chunk.map((change) => ({ change, known: base.changes.get(change.path) }));
    const copied = await withCopies(pairs, base, monitor);
    const placements: Placement[] = [];
    const sourceFor = (change: WithAfter, known: Change | undefined): string => {
      if (known?.source !== undefined && copied.has(change) && takes(known.source))
        return known.source;
      const source = join(folder, String(count++));
      placements.push(storedCopyOf(base, change, join(base.directory, source)));
      return source;
    };
    for (const { change, known } of pairs) {
      const kept = without(change, 'marks', 'entries', 'movedFrom');
      if (isStored(change)) {
        const inode = sharedInodeOf(change.after);
        kept.source = shared.get(inode) ?? sourceFor(change, known);
        if (change.borrowed) borrowing.push(change);
        delete kept.borrowed;
        if (inode !== undefined) shared.set(inode, kept.source);
      }
      receive(kept, known);
    }
    if (count > 0 && count === placements.length)
      await perform([['mkdir', join(base.directory, folder)]]);
    await writer.make(placements);
  }
  await writer.finish();
  refuseLost(borrowing);
}

/** The paths of the copies in a folder, one at a time: there may be a million. */
export function* copiesIn(folder: string): Generator<string> {
  if (!existsSync(raw(folder))) return;
  const directory = opendirSync(raw(folder));
  try {
    for (let entry = directory.readSync(); entry; entry = directory.readSync())
      yield join(folder, entry.name);
  } finally {
    directory.closeSync();
  }
}
