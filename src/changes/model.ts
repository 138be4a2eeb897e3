// The change set: all that a run left different from the host. It is plain data, stored as it is, and the only
// thing that the review, the checks and the commit know about a run.
import { isAbsolute } from 'node:path';
import { childOf, comparePaths, parentOf } from '../base/paths.js';
import { diskSize, isDirectory, type Stat, type Time } from '../fs/stat.js';

/** `replaced` is a change of type. Only a directory is ever `renamed`; for a file, see `movedFrom`. */
export type ChangeKind = 'added' | 'modified' | 'deleted' | 'replaced' | 'renamed' | 'metadata';

/**
 * Everything in an added or deleted directory is a change of its own. What a renamed directory carries along
 * unchanged is not. A path can occur twice: deleted, and as something that a rename brought there.
 */
export interface Change {
  /** Where it is after the commit; for a deletion, where it would be. */
  path: string;
  kind: ChangeKind;
  /** Where `before` is on the host, if not at `path`: for a renamed directory and what is in it. */
  origin?: string;
  before?: Stat;
  after?: Stat;
  /** Where the new version is kept, relative to the change set's directory. Absolute when a host file stands in for it. */
  source?: string;
  /** For a directory, how many entries `source` holds. It can be moved whole if all are changes to commit. Undefined: always. */
  entries?: number;
  /** `source` has extended attributes with this prefix, which must not reach the host. */
  marks?: string;
  /** The new version is another name of this host file. */
  linkTo?: string;
  /** The deleted host file that this one has the content of. Both are committed, or neither. */
  movedFrom?: string;
  /** Commit by writing into the host's inode, which has other names or cannot be replaced. */
  inPlace?: true;
  /** Why the host's version is not the one that the run started from. */
  stale?: string;
}

/** A directory's mtime is put back to `set` after a commit, if it was still `expect` before. */
export interface DirectoryTime {
  path: string;
  expect: Time;
  set: Time;
}

export interface ChangeSet {
  /** What sources are relative to. */
  directory: string;
  /** In the order of `compareChanges`. */
  changes: Change[];
  /** For directories whose mtime the run left alone, though the commit replaces files in them. */
  times: DirectoryTime[];
}

/** By path, so a directory comes before what is in it; a deletion comes before what takes its place. */
export const compareChanges = (a: Change, b: Change): number =>
  comparePaths(a.path, b.path) || Number(b.kind === 'deleted') - Number(a.kind === 'deleted');

export const originOf = (change: Change): string => change.origin ?? change.path;

export const statOf = (change: Change): Stat => (change.after ?? change.before) as Stat;

/** Where the new content can be read. A change without a source has the host's. */
export function sourceOf({ directory }: Pick<ChangeSet, 'directory'>, change: Change): string {
  if (change.source === undefined) return originOf(change);
  return isAbsolute(change.source) ? change.source : childOf(directory, change.source);
}

/** Whether the change puts a new inode at its path. */
export const bringsVersion = ({ kind }: Change): boolean =>
  kind === 'added' || kind === 'modified' || kind === 'replaced';

export const createsDirectory = (change: Change): boolean =>
  bringsVersion(change) && isDirectory(change.after);

export const removesDirectory = ({ kind, before }: Change): boolean =>
  (kind === 'deleted' || kind === 'replaced') && isDirectory(before);

export const newBytes = (changes: readonly Change[]): number =>
  changes.reduce((sum, change) => sum + (bringsVersion(change) ? diskSize(change.after) : 0), 0);

/** What to flush so that the changes' new versions last. A symlink or special file lasts with its directory. */
export function* toFlush(
  changes: readonly Change[],
  pathOf: (change: Change) => string,
): Generator<string> {
  for (const change of changes) {
    if (change.after)
      yield change.after.type === 'file' || isDirectory(change.after)
        ? pathOf(change)
        : parentOf(pathOf(change));
  }
}

/** A copy without some optional fields. */
export function without(change: Change, ...keys: Exclude<keyof Change, 'path' | 'kind'>[]): Change {
  const copy = { ...change };
  for (const key of keys) if (key in copy) delete copy[key];
  return copy;
}

export function withOrigin(change: Change, origin: string): Change {
  return origin === change.path ? without(change, 'origin') : { ...change, origin };
}
