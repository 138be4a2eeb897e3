// The preflight for permissions and mounts: what stands in a commit's way, and what it can do about it.
import { constants } from 'node:fs';
import type { Problem } from '../../base/errors.js';
import { ancestorsOf, isWithinAny, parentOf } from '../../base/paths.js';
import { bringsVersion, type Change, originOf, removesDirectory } from '../../changes/model.js';
import { isClosed, isDirectory, sameAttributes, type Stat } from '../../fs/stat.js';
import { denial, isMine, isMyGroup, isRootUser, mayWrite } from '../../platform/user.js';
import { quotePath } from '../../text/quote.js';
import type { Site } from '../plan/site.js';

const STICKY = 0o1000;
const REASONS: Record<string, string> = {
  EROFS: 'the filesystem is read-only',
  EPERM: 'the directory is immutable',
};

export class Rights {
  readonly problems: Problem[] = [];
  /** The user's own directories that must be opened for the time of the commit, by host path. */
  readonly toOpen = new Map<string, Stat>();
  readonly #verdicts = new Map<string, string | undefined>();
  /** For each directory above a mount or a protected path, why it cannot be moved. */
  readonly #pinned = new Map<string, string>();

  constructor(
    private readonly site: Site,
    private readonly untouchable: readonly string[],
  ) {
    for (const path of site.mounts.keys()) {
      for (const above of [path, ...ancestorsOf(path)])
        this.#pinned.set(above, `a filesystem is mounted at ${quotePath(path)}`);
    }
    for (const path of untouchable)
      for (const above of ancestorsOf(path))
        this.#pinned.set(above, `it holds ${quotePath(path)}, which is hidden or whatif's own`);
  }

  refuse(path: string, reason: string | undefined): void {
    const last = this.problems.at(-1);
    if (reason !== undefined && (last?.path !== path || last.reason !== reason))
      this.problems.push({ path, reason });
  }

  /** For what is true of every change, even one that moves along with its directory. */
  checkPath(change: Change): void {
    const origin = originOf(change);
    if (isWithinAny(change.path, this.untouchable) || isWithinAny(origin, this.untouchable))
      this.refuse(origin, "it is hidden or whatif's own");
    if (change.kind === 'deleted' || change.kind === 'renamed' || change.kind === 'replaced')
      this.refuse(origin, this.#pinned.get(origin));
    const { before, after } = change;
    if (
      after &&
      bringsVersion(change) &&
      !change.inPlace &&
      !isMine(after) &&
      before?.uid !== after.uid
    )
      this.refuse(change.path, 'it would belong to another user');
  }

  /** Arranges for the directories above a path to be passable. */
  reach(path: string): void {
    if (isRootUser) return;
    for (const above of ancestorsOf(path)) {
      const stat = this.site.directories.get(above);
      if (stat && isMine(stat) && !(stat.mode & 0o100)) this.toOpen.set(above, stat);
    }
  }

  /** Why entries cannot be added to a host directory or taken from it. */
  #whyNotIn(directory: string): string | undefined {
    if (this.#verdicts.has(directory)) return this.#verdicts.get(directory);
    const stat = this.site.directories.get(directory);
    const code = isDirectory(stat) ? denial(directory, constants.W_OK | constants.X_OK) : undefined;
    let verdict = code && (REASONS[code] ?? `no permission to write in ${quotePath(directory)}`);
    if (code === 'EACCES' && stat && isMine(stat)) {
      this.reach(directory);
      this.toOpen.set(directory, stat);
      verdict = undefined;
    }
    this.#verdicts.set(directory, verdict);
    return verdict;
  }

  #whyNotTake(origin: string, stat: Stat): string | undefined {
    const parent = this.site.directories.get(parentOf(origin));
    if (parent && parent.mode & STICKY && !isMine(parent) && !isMine(stat))
      return 'it belongs to another user, in a sticky directory';
    return this.#whyNotIn(parentOf(origin));
  }

  checkAdding(change: Change): void {
    if (!this.site.isCreated(parentOf(change.path)))
      this.refuse(change.path, this.#whyNotIn(this.site.destination(change)));
  }

  checkTaking(change: Change): void {
    this.refuse(originOf(change), this.#whyNotTake(originOf(change), change.before as Stat));
  }

  /** Moving a directory to another parent rewrites its "..", which takes write permission on it. */
  canMoveDirectory(change: Change): boolean {
    const [origin, before] = [originOf(change), change.before as Stat];
    if (!this.site.canRenameDirectoriesIn(parentOf(origin))) return false;
    if (!isRootUser && isMine(before) && isClosed(before)) this.toOpen.set(origin, before);
    return isMine(before) || mayWrite(origin);
  }

  /** Whether a file can only get its new content by being written to, as the command did it. */
  mustWriteInPlace(change: Change): boolean {
    const [origin, before, after] = [originOf(change), change.before as Stat, change.after as Stat];
    if (change.kind !== 'modified' || before.type !== 'file') return false;
    const cannotOwn = !isMine(after);
    const parent = this.site.directories.get(parentOf(origin));
    const cannotSwap =
      this.site.mounts.has(origin) ||
      (parent !== undefined && !isMine(parent) && this.#whyNotTake(origin, before) !== undefined);
    if (!change.inPlace && !cannotOwn && !cannotSwap) return false;
    const code = denial(origin, constants.W_OK);
    if (code && !(code === 'EACCES' && isMine(before)))
      this.refuse(
        origin,
        REASONS[code]?.replace('directory', 'file') ?? 'no permission to write it',
      );
    if (!sameAttributes(before, after)) this.checkAttributes(change);
    return true;
  }

  checkAttributes(change: Change): void {
    const [origin, before, after] = [originOf(change), change.before as Stat, change.after as Stat];
    this.reach(origin);
    if (this.site.mountOf(origin)?.readOnly) this.refuse(origin, REASONS.EROFS);
    else if (isRootUser) return;
    else if (!isMine(before) && !(sameAttributes(before, after) && mayWrite(origin)))
      this.refuse(origin, 'it belongs to another user');
    else if (after.uid !== before.uid || (after.gid !== before.gid && !isMyGroup(after.gid)))
      this.refuse(origin, 'only root can give it that owner');
  }

  /** A removed directory that has to stay where it is until it is empty. */
  isStuck(change: Change): boolean {
    return removesDirectory(change) && !this.canMoveDirectory(change);
  }
}
