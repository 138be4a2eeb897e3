// Brings a kept clone in line with a new manifest, by removing all that may be stale. An entry
// stays only if neither the host's version nor the copy has changed since the copy was made. It is
// then marked as `copied` in the new manifest, and the copier makes the rest.
import { rebase } from '../../../base/paths.js';
import type { ProgressMonitor } from '../../../base/progress.js';
import { perform, statPath } from '../../../base/fs/batch.js';
import type { Operation } from '../../../base/fs/operations.js';
import {
  inodeOf,
  isClosed,
  isDirectory,
  isHardLinked,
  openMode,
  sameAttributes,
  sameMtime,
  sameShape,
  sameStamp,
  type Stat,
} from '../../../base/fs/stat.js';
import { isGitIndex } from '../git/index-stats.js';
import { unbundle } from '../manifest/bundle.js';
import { isHostVersion, isTrueCopy, type ManifestEntry } from '../manifest/entry.js';
import type { CloneManifest } from '../manifest/manifest.js';
import { isUnreadable } from '../tree/clone-reader.js';
import { type ListedEntry, type NamedStat, readTree, type TreeVisitor } from '../tree/read-tree.js';
import { knownEntries } from '../tree/stamps.js';

export interface ReuseRequest {
  manifest: CloneManifest;
  /** The manifest that the kept clone was made by. */
  previous: CloneManifest;
  /** Its directories whose entries still have the stamps that they were copied with. */
  unchanged: ReadonlySet<ManifestEntry>;
  clone: string;
  excluded: readonly string[];
  /** Whether git's indexes here may describe files of another clone, and so never stay. */
  sharesIndexes: boolean;
  monitor: ProgressMonitor;
}

/** A directory that stays, in the new manifest and in the previous one. */
interface KeptDirectory {
  entry: ManifestEntry;
  previous: ManifestEntry;
}

/** A file that stays only if others do. */
interface KeptFile {
  entry: ManifestEntry;
  parent: ManifestEntry;
  path: string;
}

function isUnchanged(a: Stat, b: Stat): boolean {
  if (a === b) return true;
  return sameStamp(a, b) && a.dev === b.dev && sameShape(a, b) && sameMtime(a, b);
}

/** `found` is the stat of what is in the clone. */
function fileCanStay(entry: ManifestEntry, previous: ManifestEntry, found: Stat): boolean {
  if (!entry.host || !previous.host || !previous.copied || previous.isRacy) return false;
  if (!isHostVersion(entry) || !isHostVersion(previous)) return false;
  if (!isTrueCopy(found, entry.host)) return false;
  return isUnchanged(entry.host, previous.host) && isUnchanged(found, previous.copied);
}

/** A directory's entries and mtime can be put right. With other attributes, it is made anew. */
function directoryCanStay(entry: ManifestEntry, previous: ManifestEntry, found: Stat): boolean {
  if (!entry.wanted || !entry.children || !previous.wanted || !previous.copied) return false;
  if (entry.source !== undefined || previous.source !== undefined) return false;
  return (
    [found, entry.wanted, previous.copied].every(isDirectory) &&
    !isUnreadable(found) &&
    found.ino === previous.copied.ino &&
    sameAttributes(found, previous.copied) &&
    sameAttributes(entry.wanted, previous.wanted)
  );
}

class StaleFinder implements TreeVisitor<KeptDirectory> {
  /** The directories that stay, but whose entries or mtime have to be put right. */
  readonly reopened = new Set<ManifestEntry>();
  /** Paths in the clone that must go. */
  readonly stale: string[] = [];
  readonly #excluded: Set<ManifestEntry | undefined>;
  readonly #linked: KeptFile[] = [];
  readonly #indexes: KeptFile[] = [];

  constructor(private readonly request: ReuseRequest) {
    this.#excluded = new Set(request.excluded.map((path) => request.manifest.at(path)));
  }

  keepDirectory(directory: KeptDirectory, found: Stat): KeptDirectory {
    const { entry, previous } = directory;
    entry.copied = found;
    const hasRightMtime =
      sameMtime(found, previous.copied ?? found) &&
      sameMtime(entry.wanted ?? found, previous.wanted ?? found);
    if (!hasRightMtime) this.reopened.add(entry);
    return directory;
  }

  #drop(path: string, parent: ManifestEntry, entry?: ManifestEntry): void {
    if (entry) entry.copied = undefined;
    this.stale.push(path);
    this.reopened.add(parent);
  }

  known({ entry, previous }: KeptDirectory): NamedStat[] | undefined {
    const { unchanged } = this.request;
    const known = knownEntries(previous, 'copied', entry.copied, unchanged);
    // The same bundle in both manifests says that its files are unchanged on the host.
    if (known && entry.bundle === previous.bundle) return known;
    unbundle(entry, false);
    unbundle(previous);
    return known && knownEntries(previous, 'copied', entry.copied, unchanged);
  }

  visit(directory: KeptDirectory, { name, path, stat }: ListedEntry): KeptDirectory | undefined {
    const parent = directory.entry;
    const entry = parent.children?.get(name);
    const previous = directory.previous.children?.get(name);
    const canStay = isDirectory(stat) ? directoryCanStay : fileCanStay;
    if (!entry || !previous || this.#excluded.has(entry) || !canStay(entry, previous, stat)) {
      this.#drop(path, parent);
      return undefined;
    }
    if (isDirectory(stat)) return this.keepDirectory({ entry, previous }, stat);

    entry.copied = stat;
    if (isHardLinked(stat) || isHardLinked(entry.host)) this.#linked.push({ entry, parent, path });
    if (isGitIndex(parent, name)) this.#indexes.push({ entry, parent, path });
    return undefined;
  }

  /**
   * The names of one inode stay together or go together. They also go if the copy has a name that
   * the host's file has not, which may be outside the clone.
   */
  dropBrokenLinkGroups(): void {
    if (this.#linked.length === 0) return;
    const groups = new Map<string, { names: number; staying: number }>();
    for (const { entry } of this.request.manifest.unbundledEntries()) {
      if (!entry.host || !isHardLinked(entry.host)) continue;
      const group = groups.get(inodeOf(entry.host)) ?? { names: 0, staying: 0 };
      group.names++;
      if (entry.copied) group.staying++;
      groups.set(inodeOf(entry.host), group);
    }
    for (const { entry, parent, path } of this.#linked) {
      const group = entry.host && groups.get(inodeOf(entry.host));
      const isWhole = group && group.staying === group.names && entry.copied?.links === group.names;
      if (!isWhole) this.#drop(path, parent, entry);
    }
  }

  reopenIncompleteDirectories(): void {
    for (const { entry } of this.request.manifest.directories()) {
      if (!entry.copied) continue;
      entry.children?.forEach((child) => {
        if (child.wanted && !child.copied) this.reopened.add(entry);
      });
    }
  }

  /** Git's index holds the inode numbers of the copies, so it goes if any copy is made anew. */
  dropOutdatedIndexes(): void {
    if (this.reopened.size === 0 && !this.request.sharesIndexes) return;
    for (const { entry, parent, path } of this.#indexes) {
      if (entry.copied) this.#drop(path, parent, entry);
    }
  }
}

/**
 * Gives the directories that were reopened, whose modes and mtimes are left to set. Undefined if
 * nothing can stay, and then nothing was done.
 */
export async function removeStale(request: ReuseRequest): Promise<Set<ManifestEntry> | undefined> {
  const { manifest, previous, clone, monitor } = request;
  const top = await statPath(clone);
  if (!top || !directoryCanStay(manifest.root, previous.root, top)) return undefined;

  const finder = new StaleFinder(request);
  const root = finder.keepDirectory({ entry: manifest.root, previous: previous.root }, top);
  await readTree(clone, root, finder, monitor);
  finder.dropBrokenLinkGroups();
  finder.reopenIncompleteDirectories();
  finder.dropOutdatedIndexes();

  const operations: Operation[] = [];
  for (const { entry, path } of manifest.directories()) {
    if (entry.copied && finder.reopened.has(entry) && isClosed(entry.copied))
      operations.push(['chmod', rebase(path, manifest.scope, clone), openMode(entry.copied)]);
  }
  for (const path of finder.stale) operations.push(['remove', path]);
  await perform(operations, monitor);

  // Each move of the clone gives its top a new ctime, which nothing depends on.
  if (!finder.reopened.has(manifest.root)) manifest.root.copied = previous.root.copied;
  return finder.reopened;
}
