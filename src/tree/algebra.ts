// What can be done with changes: make one from two versions, invert it, lay one set over another,
// and take a committed part away. select.ts chooses such parts, and renames.ts makes a set flat.
import { isAbsolute } from 'node:path';
import {
  inodeOf,
  isDirectory,
  isHardLinked,
  sameAttributes,
  sameMtime,
  sameShape,
  type Stat,
} from '../base/fs/stat.js';
import { type Joined, joinSorted } from '../base/stream.js';
import { comparePaths, nearestKey, parentOf } from '../base/paths.js';
import {
  type Change,
  hasAfter,
  originOf,
  statOf,
  type WithAfter,
  withOrigin,
  without,
} from './model.js';
import { companionAt, databaseOf, mayBeDatabase } from './sqlite.js';
import { type Changes, indexOf, withIndex } from './stream.js';

/** Undefined if they do not differ. A directory's mtime is judged elsewhere. */
export function kindOfDifference(
  before: Stat,
  after: Stat,
  sameContent: boolean,
): 'replaced' | 'modified' | 'metadata' | undefined {
  if (before.type !== after.type) return 'replaced';
  if (!sameContent) return 'modified';
  return sameAttributes(before, after) && (isDirectory(after) || sameMtime(before, after))
    ? undefined
    : 'metadata';
}

/** Whether only their bytes can tell if two versions have the same content. */
export const needsReading = (before: Stat, after: Stat): boolean =>
  after.type === 'file' && after.size > 0 && sameShape(before, after);

/** The change from one version to another, whose content may differ. Either may be absent. */
export function changeBetween(path: string, before: Stat | undefined, after: Stat): WithAfter;
export function changeBetween(path: string, before?: Stat, after?: Stat): Change | undefined;
export function changeBetween(path: string, before?: Stat, after?: Stat): Change | undefined {
  if (!after) return before && { path, kind: 'deleted', before };
  if (!before) return { path, kind: 'added', before, after };
  if (before.type !== after.type) return { path, kind: 'replaced', before, after };
  return { path, kind: isDirectory(after) ? 'metadata' : 'modified', before, after };
}

/** The change that leads from `before` to the new version of `next`, and puts that at `path`. */
export function joinVersions(path: string, before: Stat | undefined, next: WithAfter): Change {
  const change = changeBetween(path, before, next.after);
  // A directory that stays takes only its attributes from the new version.
  return change.kind === 'metadata'
    ? change
    : Object.assign(without(next, 'origin', 'inPlace', 'relinked'), change);
}

/**
 * The change that leads back from `placed`, which is what a commit has made of the new version. It
 * has no source yet. `hostPathOf` is as `toHostPaths` gives it for the committed changes.
 */
export function invert(
  change: Change,
  placed: Stat | undefined,
  hostPathOf: (path: string) => string,
): Change {
  if (change.kind === 'deleted')
    return { path: originOf(change), kind: 'added', after: change.before };
  const before = placed ?? change.after;
  const inverse: Change =
    change.kind === 'added'
      ? { path: hostPathOf(change.path), kind: 'deleted', before }
      : { path: originOf(change), kind: change.kind, before, after: change.before };
  if (inverse.path !== change.path) inverse.origin = change.path;
  if (change.relinked) inverse.relinked = true;
  return inverse;
}

/** For two flat sets: what each has at every path that either has a change for. */
export const pairByPath = (
  left: Iterable<Change>,
  right: Iterable<Change>,
): Iterable<Joined<Change, Change>> =>
  joinSorted(left, right, (a, b) => comparePaths(a.path, b.path));

/** A file that two sets have both changed, so that the upper one's version hides the lower one's. */
export interface HiddenEdit {
  upper: Change;
  lower: Change;
}

/** Lays one flat set over another of the same host. `above` wins wherever both have a say. Each is read twice. */
export function* compose(
  below: Iterable<Change>,
  above: Iterable<Change>,
  onHidden: (edit: HiddenEdit) => void,
): Generator<Change> {
  const neededDirectories = new Set<string>();
  for (const { path, after } of above) if (after) neededDirectories.add(parentOf(path));
  const lowerDirectories = new Set<string>();
  // No log from below can lie beside the upper set's database. It comes after that file.
  const withLogs = new Set<string>();
  for (const { path } of below) {
    lowerDirectories.add(parentOf(path));
    if (companionAt(path)) withLogs.add(databaseOf(path));
  }
  for (const directories of [neededDirectories, lowerDirectories])
    for (const path of directories) directories.add(parentOf(path));
  // Nor can anything from below lie under what the upper set made a file, or deleted.
  const noDirectories = new Map<string, Change>();
  const upperDatabases = new Set<string>();

  for (const [lower, upper] of pairByPath(below, above)) {
    if (upper && !isDirectory(upper.after) && lowerDirectories.has(upper.path))
      noDirectories.set(upper.path, upper);
    if (
      upper &&
      withLogs.has(upper.path) &&
      upper.kind !== 'metadata' &&
      mayBeDatabase(statOf(upper))
    )
      upperDatabases.add(upper.path);
    if (upper) yield upper;
    if (!lower || (!upper && upperDatabases.has(databaseOf(lower.path)))) continue;
    const { path, before, base } = lower;
    const cover = upper ?? noDirectories.get(nearestKey(path, noDirectories) ?? '');
    if (cover && !isDirectory(statOf(lower)) && (hasAfter(lower) || hasAfter(cover)))
      onHidden({ upper: cover, lower });
    if (upper) continue;
    if (cover) {
      if (before) yield { path, kind: 'deleted', before, base };
    } else if (isDirectory(lower.after) || !neededDirectories.has(path)) {
      yield lower;
    }
  }
}

/**
 * The rest of a set, as it relates to the host once the `committed` part is there. `finalPath` is
 * as `toFinalPaths` gives it for that part. No plain change is affected.
 */
export function subtract(
  remainder: Changes,
  committed: Changes,
  finalPath: (path: string) => string,
): Changes {
  /** By inode, one committed name of each hard-linked new version. */
  const committedNames = new Map<string, string>();
  for (const { path, source, after } of indexOf(committed)) {
    if (source !== undefined && after && isHardLinked(after))
      committedNames.set(inodeOf(after), path);
  }
  const restate = (change: Change): Change => {
    const next =
      change.origin === undefined ? { ...change } : withOrigin(change, finalPath(change.origin));
    if (next.linkTo !== undefined) next.linkTo = finalPath(next.linkTo);
    if (next.movedFrom !== undefined) next.movedFrom = finalPath(next.movedFrom);
    if (next.source === undefined) return next;
    if (isAbsolute(next.source)) next.source = finalPath(next.source);
    // The name that it led to may be gone by now.
    const sibling = isHardLinked(next.after) && committedNames.get(inodeOf(statOf(next)));
    if (sibling) next.linkTo = sibling;
    return next;
  };
  return withIndex(remainder, indexOf(remainder).map(restate));
}
