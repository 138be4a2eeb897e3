// Works out which entries a clone lacks, and where each is to be copied from.
import { childOf } from '../../../base/paths.js';
import { yieldToEventLoop } from '../../../base/progress.js';
import { inodeOf, isDirectory, isHardLinked, type Stat } from '../../../base/fs/stat.js';
import { unbundle } from '../manifest/bundle.js';
import type { ManifestEntry } from '../manifest/entry.js';
import type { CloneManifest } from '../manifest/manifest.js';
import type { HostListing } from './list-host.js';

/** One entry to make in the clone. */
export interface CopyTask {
  entry: ManifestEntry;
  wanted: Stat;
  /** The host path that it stands for. */
  path: string;
  from: string;
  to: string;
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
  return inodeOf(manifest.at(entry.linkTo)?.host ?? wanted);
}

/** Plans every wanted entry that has no copy yet. */
export async function planCopy(
  { manifest, unlisted }: HostListing,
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
    if (unlisted.has(entry) && source === undefined) {
      plan.unreadable.push(path);
    } else if (isDirectory(wanted)) {
      if (!entry.copied) unbundle(entry);
      const list = entry.copied ? plan.existing : plan.directories;
      list.push(task);
      toEnter.push(task);
    } else {
      addFile(task);
    }
  };

  add(manifest.root, manifest.scope, clone);
  for (const { entry, path, to } of toEnter) {
    entry.children?.forEach((child, name) => {
      if (!child.copied || isDirectory(child.copied))
        add(child, childOf(path, name), childOf(to, name));
    });
    await yieldToEventLoop();
  }
  return plan;
}
