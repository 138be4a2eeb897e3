// Copying new versions from one place to another, with their hard links kept.
import { childOf, nameOf, parentOf } from '../base/paths.js';
import type { ProgressMonitor } from '../base/progress.js';
import { statEach } from '../base/fs/batch.js';
import type { Action } from '../base/fs/operations.js';
import { isClosed, isDirectory, openMode, type Stat } from '../base/fs/stat.js';
import {
  type Change,
  type ChangeSet,
  hasAfter,
  hasHostSource,
  sourceOf,
  type WithAfter,
  without,
} from './model.js';
import { firstNames, type Placement, sharedInodeOf, writeTree } from './write.js';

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
  // A directory of the host that stands in for a renamed one has the old attributes.
  const isInexact = isDirectory(stat) && hasHostSource(change);
  return { path, stat, file: sourceOf(set, change), to, mode, isInexact };
}

interface Relocation {
  original: WithAfter;
  /** The same change, with the new source. */
  copy: WithAfter & { source: string };
}

/** What is in a new directory goes into that directory's copy, so that it can be moved whole. */
function planSources(changes: readonly Change[], folder: string): Relocation[] {
  const relocations: Relocation[] = [];
  const directories = new Map<string, Relocation['copy']>();
  for (const [index, original] of changes.entries()) {
    if (original.source === undefined || !hasAfter(original)) continue;
    const parent = directories.get(parentOf(original.path));
    if (parent) parent.entries = (parent.entries ?? 0) + 1;
    const source = parent
      ? childOf(parent.source, nameOf(original.path))
      : childOf(folder, String(index));
    const copy = { ...without(original, 'marks'), source };
    if (isDirectory(copy.after)) {
      copy.entries = 0;
      directories.set(copy.path, copy);
    }
    relocations.push({ original, copy });
  }
  return relocations;
}

/** A change set with sources of its own, in the existing directory `folder` of `directory`. */
export async function copySources(
  set: ChangeSet,
  directory: string,
  folder: string,
  monitor: ProgressMonitor,
): Promise<ChangeSet> {
  const relocations = planSources(set.changes, folder);
  const pathOf = ({ copy }: Relocation): string => childOf(directory, copy.source);
  function* placements(): Generator<Placement> {
    const firstNameOf = firstNames();
    for (const relocation of relocations) {
      const placement = storedCopyOf(set, relocation.original, pathOf(relocation));
      placement.linkTo = firstNameOf(sharedInodeOf(placement.stat), placement.to);
      yield placement;
    }
  }
  const progress = { ...monitor, activity: 'Copying', total: relocations.length };
  await writeTree(placements(), { monitor: progress });
  await statEach(relocations, pathOf, ({ copy }, stat) => {
    if (stat) copy.after = { ...copy.after, ino: stat.ino, dev: stat.dev, links: stat.links };
  });

  const copies = new Map<Change, Change>(relocations.map(({ original, copy }) => [original, copy]));
  return { ...set, directory, changes: set.changes.map((change) => copies.get(change) ?? change) };
}
