// Brings a kept clone in line with a new manifest, by removing all that may be stale. An entry
// stays only if neither the host's version nor the copy has moved since the copy was made. What
// stays becomes the new manifest's `copies`, and the rest is made anew.
import { addTo } from '../../../base/lists.js';
import { childOf, parentOf, rebase } from '../../../base/paths.js';
import type { ProgressMonitor } from '../../../base/progress.js';
import { perform, performEach } from '../../../base/fs/batch.js';
import type { Operation } from '../../../base/fs/operations.js';
import {
  inodeOf,
  isClosed,
  isDirectory,
  isHardLinked,
  openMode,
  sameAttributes,
  sameMtime,
  type Stat,
} from '../../../base/fs/stat.js';
import { childrenOf, type Listing, movedBetween } from '../../../tree/listing.js';
import { isUnmoved, relist } from '../../../tree/relist.js';
import { bundleUp } from '../bundles.js';
import { findGitIndexes } from '../relocate/git-files.js';
import { type CloneManifest, isHostVersion, isTrueCopy, type ManifestEntry } from '../manifest.js';
import { isUnreadable } from '../reader.js';
import type { PreviousClone } from './take.js';

export interface ReuseRequest {
  manifest: CloneManifest;
  /** The manifest that the kept clone was made by. */
  previous: CloneManifest;
  /** From `listKept`. */
  found: Listing;
  clone: string;
  excluded: readonly string[];
  /** Whether git's indexes here may describe files of another clone, and so never stay. */
  sharesIndexes: boolean;
  monitor: ProgressMonitor;
}

/** The kept clone as the last command left it, without what is in directories that cannot stay. */
export function listKept(
  { tree, manifest }: Pick<PreviousClone, 'tree' | 'manifest'>,
  monitor: ProgressMonitor,
): Promise<Listing> {
  return relist(
    { location: tree, before: manifest.copies },
    {
      enters: ({ stat, before }) => before?.stat.ino === stat.ino && !isUnreadable(stat),
      bundleUp,
      monitor,
    },
  );
}

/** In `now`, the copy is what was found in the clone. */
function fileCanStay(now: ManifestEntry, then: ManifestEntry): boolean {
  if (!now.host || !now.copied || !then.host || !then.copied) return false;
  if (!isHostVersion(now) || !isHostVersion(then) || !isTrueCopy(now.copied, now.host))
    return false;
  return isUnmoved(now.host, then.host) && isUnmoved(now.copied, then.copied);
}

/** A directory's entries and mtime can be put right. With other attributes, it is made anew. */
function directoryCanStay(now: ManifestEntry, then: ManifestEntry): boolean {
  if (!now.wanted || !now.copied || !then.wanted || !then.copied) return false;
  if (now.source !== undefined || then.source !== undefined) return false;
  return (
    [now.copied, now.wanted, then.copied].every(isDirectory) &&
    !isUnreadable(now.copied) &&
    now.copied.ino === then.copied.ino &&
    sameAttributes(now.copied, then.copied) &&
    sameAttributes(now.wanted, then.wanted)
  );
}

const hasRightMtime = (now: ManifestEntry, then: ManifestEntry): boolean =>
  sameMtime(now.copied as Stat, then.copied as Stat) &&
  sameMtime(now.wanted as Stat, then.wanted as Stat);

/**
 * The names of one inode stay together or go together. They also go if the copy has a name that the
 * host's file has not, which may be outside the clone.
 */
function findBrokenLinks({ host, copies }: CloneManifest): string[] {
  const groups = new Map<string, string[]>();
  for (const { path, entry } of host.filter(({ stat }) => isHardLinked(stat))) {
    const names = groups.get(inodeOf(entry.stat));
    if (names) names.push(path);
    else groups.set(inodeOf(entry.stat), [path]);
  }
  const isBroken = (names: string[]): boolean =>
    names.some((path) => copies.at(path)?.stat.links !== names.length);
  return [...groups.values()].filter(isBroken).flat();
}

class StaleFinder {
  /** The directories that stay, but whose entries or mtime have to be put right. */
  readonly reopened = new Set<string>();
  readonly stale: string[] = [];

  constructor(private readonly request: ReuseRequest) {}

  /** False if not even the top can stay. */
  run(): boolean {
    const { manifest, previous, sharesIndexes } = this.request;
    if (!this.#canStay(manifest.scope, manifest.at(manifest.scope))) return false;
    // All is judged before anything is dropped, since the listings share entries with `previous`.
    const stale = this.#findStale();
    for (const [directory, names] of stale)
      for (const name of names) this.#drop(childOf(directory, name));
    for (const path of findBrokenLinks(manifest)) this.#drop(path);
    for (const path of manifest.uncopied()) this.reopened.add(parentOf(path));
    // Git's index holds the inode numbers of the copies, so it goes if any copy is made anew.
    if (this.reopened.size > 0 || sharesIndexes)
      for (const path of findGitIndexes(manifest)) this.#drop(path);

    // Each move of the clone gives its top a new ctime, which nothing depends on.
    const isAsStored =
      this.reopened.size === 0 &&
      manifest.host.root === previous.host.root &&
      movedBetween(previous.copies, manifest.copies).length <= 1 &&
      [manifest, previous].every((each) => each.overriddenPaths().next().done);
    if (isAsStored) manifest.storedIn = previous.storedIn;
    return true;
  }

  #canStay(path: string, now: ManifestEntry): boolean {
    const { manifest, previous, excluded } = this.request;
    if (excluded.includes(path)) return false;
    const then = previous.at(path);
    if (!isDirectory(now.copied)) return fileCanStay(now, then) && !previous.host.at(path)?.isRacy;
    if (!directoryCanStay(now, then) || !manifest.host.at(path)?.children) return false;
    if (!hasRightMtime(now, then)) this.reopened.add(path);
    return true;
  }

  /** By directory, the names. */
  #findStale(): Map<string, string[]> {
    const { manifest } = this.request;
    const stale = new Map<string, string[]>();
    const staying = [manifest.scope];
    for (const directory of staying) {
      const entries = manifest.entriesIn(directory);
      const copies = manifest.copies.at(directory);
      const unsure = manifest.bundleIn(directory) ? copies?.children : childrenOf(copies);
      for (const name of unsure?.keys() ?? []) {
        const path = childOf(directory, name);
        const now = entries.get(name);
        if (!now || !this.#canStay(path, now)) addTo(stale, directory, name);
        else if (isDirectory(now.copied)) staying.push(path);
      }
    }
    return stale;
  }

  #drop(path: string): void {
    const { copies } = this.request.manifest;
    if (!copies.at(path)) return;
    copies.set(path, undefined);
    this.stale.push(path);
    this.reopened.add(parentOf(path));
  }
}

/**
 * Gives the directories that were reopened, whose modes and mtimes are left to set. Undefined if
 * nothing can stay, and then nothing was done.
 */
export async function removeStale(request: ReuseRequest): Promise<Set<string> | undefined> {
  const { manifest, found, clone, monitor } = request;
  const none = manifest.copies;
  manifest.copies = found;
  const finder = new StaleFinder(request);
  if (!finder.run()) {
    manifest.copies = none;
    return undefined;
  }

  const locate = (path: string): string => rebase(path, manifest.scope, clone);
  const operations: Operation[] = [];
  for (const path of finder.reopened) {
    const stat = found.at(path)?.stat;
    if (stat && isClosed(stat)) operations.push(['chmod', locate(path), openMode(stat)]);
  }
  await perform(operations, monitor);
  await performEach(finder.stale, (path) => [['remove', locate(path)]], monitor);
  return finder.reopened;
}
