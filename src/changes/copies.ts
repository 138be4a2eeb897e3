// Copying new versions from one place to another, with their hard links kept.
import { childOf, nameOf, parentOf } from '../base/paths.js';
import type { ProgressMonitor } from '../base/progress.js';
import { perform, performEach, statEach } from '../fs/batch.js';
import { type Action, setMtime } from '../fs/operations.js';
import { inodeOf, isDirectory, isHardLinked, type Stat } from '../fs/stat.js';
import { type Change, type ChangeSet, sourceOf, without } from './model.js';

/** Gives the action that copies an entry, or links it to the copy of an earlier name of its inode. */
export function copier(): (from: string, to: string, stat: Stat, volume?: string) => Action {
  const copies = new Map<string, string>();
  return (from, to, stat, volume = '') => {
    if (!isHardLinked(stat)) return ['copy', from, to];
    const key = `${volume} ${inodeOf(stat)}`;
    const first = copies.get(key);
    if (first === undefined) copies.set(key, to);
    return first === undefined ? ['copy', from, to] : ['link', first, to];
  };
}

/** A change set with sources of its own, in the existing directory `folder` of `directory`. */
export async function copySources(
  set: ChangeSet,
  directory: string,
  folder: string,
  monitor: ProgressMonitor,
): Promise<ChangeSet> {
  const copy = copier();
  const folders = new Map<string, Change>();
  const changes = set.changes.map((change, index): Change => {
    if (change.source === undefined) return change;
    const parent = folders.get(parentOf(change.path));
    if (parent) parent.entries = (parent.entries ?? 0) + 1;
    const source = parent
      ? childOf(parent.source as string, nameOf(change.path))
      : childOf(folder, String(index));
    const moved: Change = { ...without(change, 'marks'), source };
    if (isDirectory(change.after)) folders.set(change.path, Object.assign(moved, { entries: 0 }));
    return moved;
  });

  const result = { ...set, directory, changes };
  await performEach(
    changes,
    (change, index) => {
      const original = set.changes[index] as Change;
      return change === original
        ? []
        : [copy(sourceOf(set, original), sourceOf(result, change), change.after as Stat)];
    },
    { ...monitor, activity: 'Copying' },
  );
  await perform(
    [...folders.values()].map((change) => setMtime(sourceOf(result, change), change.after as Stat)),
  );
  await statEach(
    changes.filter((change) => change.source !== undefined),
    (change) => sourceOf(result, change),
    (change, stat) => {
      const { ino, dev, links } = stat as Stat;
      change.after = { ...(change.after as Stat), ino, dev, links };
    },
  );
  return result;
}
