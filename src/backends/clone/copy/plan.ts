// Works out which entries a clone lacks, and where each is to be copied from.
import { childOf } from '../../../base/paths.js';
import { yieldToEventLoop } from '../../../base/progress.js';
import { inodeOf, isDirectory, isHardLinked, type Stat } from '../../../base/fs/stat.js';
import type { CloneManifest, ManifestEntry } from '../manifest.js';

/** One entry to make in the clone. */
export interface CopyTask {
  entry: ManifestEntry;
  wanted: Stat;
  /** The host path that it stands for. */
  path: string;
  from: string;
  to: string;
  /** How many entries a directory has, wanted or not. */
  size?: number;
}

export interface CopyPlan {
  /** Parents first. */
  directories: CopyTask[];
  files: CopyTask[];
  /** Further names of files: `from` is the first name in the clone. */
  links: CopyTask[];
  /** Directories that a kept clone has already, parents first. */
  existing: CopyTask[];
  /** Host directories that are closed to us. */
  unreadable: string[];
}

/** The same for all entries that must share an inode. Undefined for an entry that stands alone. */
function linkGroupOf(manifest: CloneManifest, { entry, wanted }: CopyTask): string | undefined {
  if (entry.linkTo === undefined) return isHardLinked(wanted) ? inodeOf(wanted) : undefined;
  return inodeOf(manifest.at(entry.linkTo).host ?? wanted);
}

/** Plans every wanted entry that has no copy yet. */
export async function planCopy(
  manifest: CloneManifest,
  clone: string,
  excluded: readonly string[],
): Promise<CopyPlan> {
  const plan: CopyPlan = { directories: [], files: [], links: [], existing: [], unreadable: [] };
  const toEnter: CopyTask[] = [];
  const firstNames = new Map<string, string>();

  const addFile = (task: CopyTask): void => {
    const group = linkGroupOf(manifest, task);
    const firstName = group === undefined ? undefined : firstNames.get(group);
    if (firstName !== undefined) {
      plan.links.push({ ...task, from: firstName });
      return;
    }
    if (group !== undefined) firstNames.set(group, task.to);
    plan.files.push(task);
  };
  const add = (entry: ManifestEntry, path: string, to: string): void => {
    const { wanted, source } = entry;
    if (!wanted || excluded.includes(path)) return;
    const task = { entry, wanted, path, from: source || path, to };
    if (!isDirectory(wanted)) {
      addFile(task);
    } else if (source === undefined && !manifest.host.at(path)?.children) {
      plan.unreadable.push(path);
    } else {
      const list = entry.copied ? plan.existing : plan.directories;
      list.push(task);
      toEnter.push(task);
    }
  };

  add(manifest.at(manifest.scope), manifest.scope, clone);
  for (const task of toEnter) {
    const entries = manifest.entriesIn(task.path);
    task.size = entries.length;
    for (const [name, child] of entries) {
      if (!child.copied || isDirectory(child.copied))
        add(child, childOf(task.path, name), childOf(task.to, name));
    }
    await yieldToEventLoop();
  }
  return plan;
}
