// The change set: all that a run left different from the host, the real filesystem outside the
// sandbox. It is plain data, and the only thing that the review, the checks and the commit know
// about a run.
import { type BigIntStats, lstatSync } from 'node:fs';
import { isAbsolute } from 'node:path';
import { attempt } from '../base/errors.js';
import { childOf, comparePaths, parentOf } from '../base/paths.js';
import { withShortPath } from '../base/fs/long-paths.js';
import { diskSize, isDirectory, sameMtime, type Stat, type Time } from '../base/fs/stat.js';

/** How the host may have changed a path after the command could first see it. */
export type StaleCode =
  | 'changed'
  | 'created'
  | 'deleted'
  | 'changed-during-run'
  | 'created-during-run'
  | 'deleted-during-run'
  | 'mapped-during-run'
  | 'changed-during-commit'
  | 'renamed-is-gone';

/**
 * What is known of the version that the command started from, beyond a change's `before`. Changes
 * may share one, so it is replaced and never altered.
 */
export interface Base {
  /** Why `before` may not be that version. */
  readonly stale?: StaleCode | undefined;
  /** For a stale change: what the host had instead, if that is known. */
  readonly stat?: Stat | 'absent' | undefined;
  /** Of its content: see conflict/digest.ts. */
  readonly digest?: string | undefined;
  /** For a loose ref of git's that comes or goes: its value in packed-refs, or '' for none. */
  readonly packed?: string | undefined;
}

/** What any kind of change may have. */
export interface ChangeDetails {
  /** Where it is after the commit; for a deletion, where it would be. */
  path: string;
  /** Where `before` is on the host, if not at `path`: for a renamed directory and what is in it. */
  origin?: string;
  /**
   * Where the new version is kept, relative to the change set's directory.
   * Absolute when a host file stands in for it.
   */
  source?: string;
  /** The stat of the host file `source`, while it has the new version's bytes: see borrowed.ts. */
  borrowed?: Stat | undefined;
  /** In an undo record: with --force, the borrowed file goes back even if it has been edited. */
  movesBack?: true;
  /**
   * For a directory, how many entries `source` holds. It can be moved whole if all of them are
   * changes to commit. Undefined means that it always can.
   */
  entries?: number;
  /** `source` has extended attributes with this prefix, which must not reach the host. */
  marks?: string;
  /** The new version is another name of this host file. */
  linkTo?: string;
  /** The deleted host file that this one has the content of. Both are committed, or neither. */
  movedFrom?: string;
  /** Commit by writing into the host's inode, which has other names or cannot be replaced. */
  inPlace?: true;
  /** The command put another file in the place of the host's, and did not write into that. */
  newInode?: true;
  /** A modified file has its old content, and other hard links. */
  relinked?: true;
  base?: Base | undefined;
  /** Only in a set that `isPast`: where the old version's bytes are. */
  oldFile?: string;
}

export interface Added extends ChangeDetails {
  kind: 'added';
  before?: undefined;
  after: Stat;
}

export interface Deleted extends ChangeDetails {
  kind: 'deleted';
  before: Stat;
  after?: undefined;
}

/** A change of an entry that exists both before and after. */
interface Alteration<Kind> extends ChangeDetails {
  kind: Kind;
  before: Stat;
  after: Stat;
}

/** The same type with other content. Never a directory. */
export type Modified = Alteration<'modified'>;
/** Another type at the same path, such as a symlink where a file was. */
export type Replaced = Alteration<'replaced'>;
/** Only a directory is ever renamed. A moved file is deleted and added: see `movedFrom`. */
export type Renamed = Alteration<'renamed'>;
/** The same content with another mode, owner, time or extended attributes. */
export type MetadataChange = Alteration<'metadata'>;

/**
 * Everything in an added or deleted directory is a change of its own. What a renamed directory
 * carries along unchanged is not. A path can occur twice: deleted, and as something that a rename
 * brought there.
 */
export type Change = Added | Deleted | Modified | Replaced | Renamed | MetadataChange;
export type ChangeKind = Change['kind'];

/** A change of something that the host had. */
export type WithBefore = Exclude<Change, Added>;
/** A change that leaves something at its path. */
export type WithAfter = Exclude<Change, Deleted>;
/** A change that puts a new inode at its path. */
export type NewVersion = Added | Modified | Replaced;

export type Borrowing = WithAfter & { source: string; borrowed: Stat };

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
  /** The host directories that get new entries, with the inode that each had. */
  parents?: [path: string, ino: Stat['ino']][] | undefined;
  /**
   * The directory with whatif's notes on the host files that it has moved: see
   * conflict/restorations.ts.
   */
  restorations?: string;
  /** No change rests on a host from before this time. By default, when `directory` was made. */
  since?: number | undefined;
  /** It is only to show: it leads from some earlier state, and not from the host as it is. */
  isPast?: true;
}

/** The folder, in a change set's directory, that holds old versions by their digest. */
export const BASES = 'bases';

/**
 * By path, so a directory comes before what is in it; a deletion comes before what takes its place.
 */
export const compareChanges = (a: Change, b: Change): number =>
  comparePaths(a.path, b.path) || Number(b.kind === 'deleted') - Number(a.kind === 'deleted');

/** Where the old version is on the host. */
export const originOf = (change: Change): string => change.origin ?? change.path;

/** Where the old version's content can be read. */
export const oldFileOf = (change: Change): string => change.oldFile ?? originOf(change);

/** The new version's stat, or the old one's for a deletion. */
export const statOf = (change: Change): Stat =>
  change.kind === 'deleted' ? change.before : change.after;

export const hasBefore = (change: Change): change is WithBefore => change.kind !== 'added';
export const hasAfter = (change: Change): change is WithAfter => change.kind !== 'deleted';

export const isBorrowing = (change: Change): change is Borrowing =>
  change.borrowed !== undefined && hasHostSource(change);

/** Whether nobody has written to a file, or put another in its place. A ctime would say more. */
export const isUnedited = (now: Stat | undefined, was: Stat): boolean =>
  now?.ino === was.ino && now.size === was.size && sameMtime(now, was);

/** The same for what Node tells of a file. */
export const stillHolds = (now: BigIntStats | undefined, was: Stat): boolean =>
  String(now?.ino) === String(was.ino) &&
  now?.size === BigInt(was.size) &&
  now.mtimeNs === BigInt(was.mtime) * 10n ** 9n + BigInt(was.mtimeNs);

/** Whether the host still has the bytes of a borrowed version. */
export function hasOriginal(change: Borrowing): boolean {
  const now = attempt(() =>
    withShortPath(change.source, (short) => lstatSync(short, { bigint: true })),
  );
  return stillHolds(now, change.borrowed);
}

/** A change of metadata goes with any content. */
export const isLost = (change: Change): boolean =>
  isBorrowing(change) && change.kind !== 'metadata' && !hasOriginal(change);

/** In a change set's directory, a name at which there is nothing. */
export const LOST = 'lost';

/** Where the new content can be read. A change without a source has the host's. */
export function sourceOf({ directory }: Pick<ChangeSet, 'directory'>, change: Change): string {
  if (change.source === undefined) return originOf(change);
  // Every reader comes by here, and must find no file sooner than another's bytes.
  if (isLost(change)) return childOf(directory, LOST);
  return isAbsolute(change.source) ? change.source : childOf(directory, change.source);
}

export const bringsVersion = (change: Change): change is NewVersion =>
  change.kind === 'added' || change.kind === 'modified' || change.kind === 'replaced';

/** Whether the change takes the host's inode away from its path. */
export const losesVersion = (change: Change): change is Deleted | Modified | Replaced =>
  change.kind === 'deleted' || change.kind === 'modified' || change.kind === 'replaced';

export const createsDirectory = (change: Change): boolean =>
  bringsVersion(change) && isDirectory(change.after);

export const removesDirectory = ({ kind, before }: Change): boolean =>
  (kind === 'deleted' || kind === 'replaced') && isDirectory(before);

export function newBytes(changes: Iterable<Change>): number {
  let bytes = 0;
  for (const change of changes) if (bringsVersion(change)) bytes += diskSize(change.after);
  return bytes;
}

/**
 * The paths to fsync so that the new versions survive a power cut. A symlink or special file cannot
 * be opened, so its directory is given instead.
 */
export function* toFlush(
  changes: Iterable<Change>,
  pathOf: (change: Change) => string,
): Generator<string> {
  for (const change of changes) {
    if (!change.after) continue;
    const canBeOpened = change.after.type === 'file' || isDirectory(change.after);
    yield canBeOpened ? pathOf(change) : parentOf(pathOf(change));
  }
}

/** Whether the new version is an entry of the host, which can be copied and must never be moved. */
export const hasHostSource = ({ source }: Change): boolean =>
  source !== undefined && isAbsolute(source);

export const isStale = ({ base }: Change): boolean => base?.stale !== undefined;

/** What the host had when the command could first see it. Undefined if that is not known. */
export function seenBy(change: Change): Stat | 'absent' | undefined {
  if (isStale(change)) return change.base?.stat;
  return change.before ?? 'absent';
}

/** A copy without some optional fields. */
export function without<T extends Change>(
  change: T,
  ...keys: Exclude<keyof ChangeDetails, 'path'>[]
): T {
  const copy = { ...change };
  for (const key of keys) if (key in copy) delete copy[key];
  return copy;
}

export function withOrigin<T extends Change>(change: T, origin: string): T {
  return origin === change.path ? without(change, 'origin') : { ...change, origin };
}
