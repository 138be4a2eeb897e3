// Copying new versions from one place to another, with their hard links kept.
import { newId } from '../base/ids.js';
import { childOf, nameOf, parentOf } from '../base/paths.js';
import type { ProgressMonitor } from '../base/progress.js';
import { chunksOf, View } from '../base/stream.js';
import { SPOOL_LIMITS } from '../base/fs/spool.js';
import { perform, statEach } from '../base/fs/batch.js';
import type { Action } from '../base/fs/operations.js';
import { isClosed, isDirectory, openMode, type Stat } from '../base/fs/stat.js';
import { refuseLost } from './borrowed.js';
import {
  type Borrowing,
  type Change,
  type ChangeSet,
  hasAfter,
  hasHostSource,
  isBorrowing,
  isLost,
  sourceOf,
  type WithAfter,
  without,
} from './model.js';
import { ChangeCollector, isPlain, type StreamedSet } from './stream.js';
import { firstNames, type Placement, sharedInodeOf, TreeWriter, writeTree } from './write.js';

/** `volume` names the filesystem of `to`, since a hard link cannot lead to another. */
type CopyOrLink = (from: string, to: string, stat: Stat, volume?: string) => Action;

/**
 * Gives a function that copies an entry, or links it to the copy of an earlier name of its inode.
 */
export function copier(): CopyOrLink {
  const firstNameOf = firstNames();
  return (from, to, stat, volume) => {
    const first = firstNameOf(sharedInodeOf(stat, volume), to);
    return first === undefined ? ['copy', from, to] : ['link', first, to];
  };
}

/** A copy of a new version for the store, where it is open to its owner whatever its mode. */
export function storedCopyOf(
  set: Pick<ChangeSet, 'directory'>,
  change: WithAfter,
  to: string,
): Placement {
  const { path, after: stat } = change;
  const mode = isClosed(stat) ? openMode(stat) : undefined;
  // A directory of the host that stands in for a renamed one has the old attributes, and so has an
  // original.
  const isInexact = (isDirectory(stat) && hasHostSource(change)) || isBorrowing(change);
  return { path, stat, file: sourceOf(set, change), to, mode, isInexact };
}

type Copy = WithAfter & { source: string };

const isStored = (change: Change): change is Copy =>
  change.source !== undefined && hasAfter(change);

/**
 * Gives a function from each change to the same with its new source. What is in a new directory
 * goes into that directory's copy, so that it can be moved whole.
 */
function sourcePlanner(folder: string): (original: Copy) => Copy {
  const directories = new Map<string, Copy>();
  let count = 0;
  return (original) => {
    const parent = directories.get(parentOf(original.path));
    if (parent) parent.entries = (parent.entries ?? 0) + 1;
    const source = parent
      ? childOf(parent.source, nameOf(original.path))
      : childOf(folder, String(count++));
    const copy = { ...without(original, 'marks', 'borrowed', 'movesBack'), source };
    if (isDirectory(copy.after)) {
      copy.entries = 0;
      directories.set(copy.path, copy);
    }
    return copy;
  };
}

/**
 * A change set with sources of its own, in the existing directory `folder` of `directory`. The
 * changes must be sorted, and bear being read again. `stays` picks the borrowed versions that are
 * not copied.
 */
export async function copySources(
  set: Omit<ChangeSet, 'changes'> & { changes: Iterable<Change> },
  directory: string,
  folder: string,
  monitor: ProgressMonitor,
  stays: (change: Change) => boolean = isLost,
): Promise<StreamedSet> {
  const total = View.of(set.changes).filter(isStored).count();
  const result = new ChangeCollector(directory, total > SPOOL_LIMITS.held ? 0 : SPOOL_LIMITS.held);
  const writer = new TreeWriter({ monitor: { ...monitor, activity: 'Copying', total } });
  const plan = sourcePlanner(folder);
  const firstNameOf = firstNames();
  const pathOf = ({ source }: Copy): string => childOf(directory, source);
  const takeInodes = (copies: readonly Copy[]): Promise<void> =>
    statEach(copies, pathOf, (copy, stat) => {
      if (stat) copy.after = { ...copy.after, ino: stat.ino, dev: stat.dev, links: stat.links };
    });

  /** Directories and hard links, whose counts are known only at the end. */
  const unsettled: Copy[] = [];
  const borrowing: Change[] = [];
  for (const chunk of chunksOf(set.changes, SPOOL_LIMITS.window)) {
    const placements: Placement[] = [];
    const plain: Copy[] = [];
    const changes = chunk.map((change) => {
      if (!isStored(change) || stays(change)) return change;
      if (change.borrowed) borrowing.push(change);
      const copy = plan(change);
      const placement = storedCopyOf(set, change, pathOf(copy));
      placement.linkTo = firstNameOf(sharedInodeOf(placement.stat), placement.to);
      placements.push(placement);
      (isPlain(copy) ? plain : unsettled).push(copy);
      return copy;
    });
    await writer.make(placements);
    await takeInodes(plain);
    for (const change of changes) result.push(change);
  }
  await writer.finish();
  refuseLost(borrowing);
  await takeInodes(unsettled);
  return { ...set, directory, changes: result.finish() };
}

/**
 * Copies borrowed versions into a new folder in `run`, and gives the changes that take their place.
 * Each keeps its stat, by which the names of one file know each other.
 */
export async function withOwnBytes(
  set: Pick<ChangeSet, 'directory'>,
  changes: readonly Borrowing[],
  run: string,
  monitor: ProgressMonitor,
): Promise<Map<Change, Change>> {
  const copies = new Map<Change, Change>();
  if (changes.length === 0) return copies;
  const folder = childOf(run, `own-${newId()}`);
  const firstNameOf = firstNames();
  const placements = changes.map((change, index) => {
    const source = childOf(folder, String(index));
    copies.set(change, { ...without(change, 'borrowed'), source });
    const to = childOf(set.directory, source);
    const linkTo = firstNameOf(sharedInodeOf(change.after), to);
    return { ...storedCopyOf(set, change, to), linkTo };
  });
  await perform([['mkdir', childOf(set.directory, folder)]]);
  const progress = { ...monitor, activity: 'Copying', total: changes.length };
  await writeTree(placements, { monitor: progress });
  refuseLost(changes);
  return copies;
}
