// Finds what a running command has not touched since the last checkpoint, so that the next one need
// not read it.
import type { KnownDirectory, Root, Unchanged } from '../../backends/live-view.js';
import { ancestorsOf, childOf, nameOf, parentOf } from '../../base/paths.js';
import { hasCoarseTimes } from '../../base/fs/clock.js';
import { type Listed, Listing } from '../../tree/listing.js';
import { relistAll } from '../../tree/relist.js';
import { databaseOf, LOGS } from '../../tree/sqlite.js';

/** In a directory of so many entries, it pays to read a few by name. */
const LARGE_DIRECTORY = 500;
const FEW_ENTRIES = 100;

/** A root, or a directory below which something has moved. */
interface Touched extends Root {
  old: Listed | undefined;
  next: Listed | undefined;
}

/**
 * A listing for each root. Nothing may write meanwhile, nor for a tick of the kernel's clock after
 * it. The command has had no way to write to a file before `since`.
 */
export function listRoots(
  roots: readonly Root[],
  before: readonly Listing[] | undefined,
  since: number | undefined,
): Promise<Listing[]> {
  const trees = roots.map(({ directory, path }, index) => ({
    location: directory,
    before: before?.[index] ?? new Listing(path),
  }));
  return relistAll(trees, { isRacy: hasCoarseTimes, writableSince: since });
}

/** The main files of the databases whose logs have moved. A scan judges those together. */
function loggedIn({ old, next }: Pick<Touched, 'old' | 'next'>): Set<string> {
  const logged = new Set<string>();
  next?.children?.forEach((child, name) => {
    const isMoved = child !== old?.children?.get(name);
    if (isMoved && LOGS.some((suffix) => name.endsWith(suffix))) logged.add(databaseOf(name));
  });
  return logged;
}

/** Undefined if two roots hold one path, as when a split mount was removed and made anew. */
export function findUnchanged(
  roots: readonly Root[],
  before: readonly Listing[],
  now: readonly Listing[],
): Omit<Unchanged, 'renames'> | undefined {
  const touched = roots.map((root, index): Touched => ({
    ...root,
    old: before[index]?.root,
    next: now[index]?.root,
  }));
  // Another root may have changes below such a directory.
  const aboveRoots = new Set(roots.flatMap(({ path }) => [...ancestorsOf(path)]));
  const directories: KnownDirectory[] = [];
  const mainFiles = new Set<string>();
  for (const { path, directory, old, next } of touched) {
    const names: string[] = [];
    const logged = loggedIn({ old, next });
    for (const name of logged) mainFiles.add(childOf(path, name));
    next?.children?.forEach((child, name) => {
      const known = old?.children?.get(name);
      // What is no file may be a renamed directory or a whiteout, which say more than their path.
      if (child !== known || child.stat.type !== 'file' || logged.has(name)) names.push(name);
      if (!child.children) return;
      const place = { path: childOf(path, name), directory: childOf(directory, name) };
      if (child === known && !aboveRoots.has(place.path)) directories.push({ ...place, names: [] });
      else touched.push({ ...place, old: known, next: child });
    });
    if ((next?.children?.size ?? 0) >= LARGE_DIRECTORY && names.length <= FEW_ENTRIES)
      directories.push({ path, directory, names });
  }

  const byPath = new Map(touched.map((directory) => [directory.path, directory]));
  const has = (path: string): boolean => {
    if (aboveRoots.has(path) || mainFiles.has(path)) return false;
    const { old, next } = byPath.get(parentOf(path)) ?? {};
    const known = old?.children?.get(nameOf(path));
    return known !== undefined && known === next?.children?.get(nameOf(path));
  };
  return byPath.size < touched.length ? undefined : { paths: { has }, directories };
}
