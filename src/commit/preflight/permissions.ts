// Checks permissions and mounts before a commit changes anything: what stands in its way, and which
// of the user's own directories it must open for a while.
import { constants, lstatSync } from 'node:fs';
import { attempt, type Problem } from '../../base/errors.js';
import { ancestorsOf, isWithinAny, parentOf } from '../../base/paths.js';
import {
  type Change,
  type MetadataChange,
  type Modified,
  type NewVersion,
  originOf,
  type WithBefore,
} from '../../tree/model.js';
import { hasFlag, isClosed, isDirectory, sameAttributes, type Stat } from '../../base/fs/stat.js';
import { isMine, isMyGroup, isRootUser } from '../../base/platform/user.js';
import { raw } from '../../base/text/bytes.js';
import { quotePath } from '../../base/text/quote.js';
import { CommitSite } from '../plan/site.js';
import { denialAtAnyDepth } from './access.js';

const STICKY = 0o1000;
const OWNER_ENTERS = 0o100;
const READ_ONLY = 'the filesystem is read-only';

const isWritable = (path: string): boolean => denialAtAnyDepth(path, constants.W_OK) === undefined;

/** In words, why access(2) refuses to let a file or directory be written. */
function explainDenial(code: string, what: 'file' | 'directory', path: string): string {
  if (code === 'EROFS') return READ_ONLY;
  if (code === 'EPERM') return `the ${what} is immutable`;
  return what === 'file'
    ? 'no permission to write it'
    : `no permission to write in ${quotePath(path)}`;
}

/**
 * Why the host's flags rule a change out. The command cannot have cleared them, but a copy lacks
 * them. Even to append means to write the file anew, so only root can commit that.
 */
function whyFlagged(change: Change): string | undefined {
  const { kind, before, after } = change;
  if (hasFlag(before, 'i')) return 'it is immutable (chattr +i)';
  if (!before || !hasFlag(before, 'a')) return undefined;
  // An undo, which is written in place as the commit was, takes the end away again.
  const appends = kind === 'modified' && (after.size >= before.size || change.inPlace);
  if (!appends && kind !== 'metadata') return 'it is append-only (chattr +a)';
  return isRootUser ? undefined : 'it is append-only (chattr +a), so only root can commit to it';
}

export class PermissionCheck {
  readonly problems: Problem[] = [];
  /** The user's own directories that must be opened for the time of the commit, by host path. */
  readonly toOpen = new Map<string, Stat>();
  /** For each directory that has been asked about, why its entries cannot be changed. */
  readonly #whyUnwritable = new Map<string, string | undefined>();
  /** For each directory above a mount or a protected path, why it cannot be moved. */
  readonly #whyUnmovable = new Map<string, string>();

  constructor(
    private readonly site: CommitSite,
    private readonly untouchable: readonly string[],
  ) {
    for (const path of site.mounts.keys()) {
      const reason = `a filesystem is mounted at ${quotePath(path)}`;
      for (const above of [path, ...ancestorsOf(path)]) this.#whyUnmovable.set(above, reason);
    }
    for (const path of untouchable) {
      const reason = `it holds ${quotePath(path)}, which is hidden or whatif's own`;
      for (const above of ancestorsOf(path)) this.#whyUnmovable.set(above, reason);
    }
  }

  /** Does nothing without a reason. */
  refuse(path: string, reason: string | undefined): void {
    const last = this.problems.at(-1);
    const isRepeated = last?.path === path && last.reason === reason;
    if (reason !== undefined && !isRepeated) this.problems.push({ path, reason });
  }

  /** For what is true of every change, even one that moves along with its directory. */
  checkPath(change: Change): void {
    const origin = originOf(change);
    if (isWithinAny(change.path, this.untouchable) || isWithinAny(origin, this.untouchable)) {
      this.refuse(origin, "it is hidden or whatif's own");
    }
    this.refuse(origin, whyFlagged(change));
    if (change.kind === 'deleted' || change.kind === 'renamed' || change.kind === 'replaced') {
      this.refuse(origin, this.#whyUnmovable.get(origin));
    }
  }

  /**
   * Only root can make a copy that belongs to another user. Such a version can still be committed
   * if its source has that owner and is moved, as in an undo.
   */
  checkOwner(change: NewVersion, movedSource: () => string | undefined): void {
    const { before, after } = change;
    if (change.inPlace || isMine(after) || before?.uid === after.uid) return;
    const source = movedSource();
    const owner = source === undefined ? undefined : attempt(() => lstatSync(raw(source)).uid);
    if (owner !== after.uid) this.refuse(change.path, 'it would belong to another user');
  }

  checkAdding(change: Change): void {
    if (this.site.isCreated(parentOf(change.path))) return;
    this.refuse(change.path, this.#whyNotIn(this.site.destination(change)));
  }

  checkTaking(change: WithBefore): void {
    this.refuse(originOf(change), this.#whyNotTake(originOf(change), change.before));
  }

  checkAttributes(change: Modified | MetadataChange): void {
    const origin = originOf(change);
    this.#openWayTo(origin);
    this.refuse(origin, this.#whyNotAttributes(origin, change.before, change.after));
  }

  /** Moving a directory to another parent rewrites its "..", which takes write permission on it. */
  canMoveDirectory(change: WithBefore): boolean {
    const origin = originOf(change);
    const { before } = change;
    if (!this.site.canRenameDirectoriesIn(parentOf(origin))) return false;
    if (!isRootUser && isMine(before) && isClosed(before)) this.toOpen.set(origin, before);
    return isMine(before) || isWritable(origin);
  }

  /** Whether a file can only get its new content by being written to, as the command did it. */
  mustWriteInPlace(change: Modified): boolean {
    const origin = originOf(change);
    const { before, after } = change;
    if (before.type !== 'file' || hasFlag(before, 'i')) return false;
    if (hasFlag(before, 'a')) return true;
    // A new inode cannot get another's owner, nor a group that the user is not in.
    const keepsGroup = isRootUser || after.gid !== before.gid || isMyGroup(after.gid);
    if (!change.inPlace && isMine(after) && keepsGroup && this.#canSwap(origin, before))
      return false;

    const code = denialAtAnyDepth(origin, constants.W_OK);
    const canBeMadeWritable = code === 'EACCES' && isMine(before);
    if (code && !canBeMadeWritable) this.refuse(origin, explainDenial(code, 'file', origin));
    if (!sameAttributes(before, after)) this.checkAttributes(change);
    return true;
  }

  #canSwap(origin: string, before: Stat): boolean {
    if (this.site.mounts.has(origin)) return false;
    const parent = this.site.directories.get(parentOf(origin));
    if (hasFlag(parent, 'a')) return false;
    return !parent || isMine(parent) || this.#whyNotTake(origin, before) === undefined;
  }

  /** Arranges for the directories above a path to be passable. */
  #openWayTo(path: string): void {
    if (isRootUser) return;
    for (const above of ancestorsOf(path)) {
      const stat = this.site.directories.get(above);
      if (stat && isMine(stat) && !(stat.mode & OWNER_ENTERS)) this.toOpen.set(above, stat);
    }
  }

  /** Why entries cannot be added to a host directory or taken from it. */
  #whyNotIn(directory: string): string | undefined {
    if (!this.#whyUnwritable.has(directory))
      this.#whyUnwritable.set(directory, this.#tryDirectory(directory));
    return this.#whyUnwritable.get(directory);
  }

  #tryDirectory(directory: string): string | undefined {
    const stat = this.site.directories.get(directory);
    if (!stat || !isDirectory(stat)) return undefined;
    const code = denialAtAnyDepth(directory, constants.W_OK | constants.X_OK);
    if (code === undefined) return undefined;
    if (code !== 'EACCES' || !isMine(stat)) return explainDenial(code, 'directory', directory);
    this.#openWayTo(directory);
    this.toOpen.set(directory, stat);
    return undefined;
  }

  #whyNotTake(origin: string, stat: Stat): string | undefined {
    const parent = this.site.directories.get(parentOf(origin));
    if (hasFlag(parent, 'a')) return 'its directory is append-only (chattr +a)';
    if (parent && parent.mode & STICKY && !isMine(parent) && !isMine(stat)) {
      return 'it belongs to another user, in a sticky directory';
    }
    return this.#whyNotIn(parentOf(origin));
  }

  #whyNotAttributes(origin: string, before: Stat, after: Stat): string | undefined {
    if (this.site.mountOf(origin)?.readOnly) return READ_ONLY;
    if (isRootUser) return undefined;
    // Whoever may write to a file may set its time to the present.
    const isOnlyTouched = sameAttributes(before, after) && isWritable(origin);
    if (!isMine(before) && !isOnlyTouched) return 'it belongs to another user';
    const getsOtherGroup = after.gid !== before.gid && !isMyGroup(after.gid);
    return after.uid !== before.uid || getsOtherGroup
      ? 'only root can give it that owner'
      : undefined;
  }
}
