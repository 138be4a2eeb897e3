// Decides how each change gets onto the host. It only reads; src/commit/apply.ts carries the plan
// out.
import { childOf, nameOf, nearestKey, parentOf } from '../../base/paths.js';
import { forEachYielding } from '../../base/progress.js';
import { inodeOf, isDirectory, isHardLinked } from '../../base/fs/stat.js';
import { readMounts } from '../../base/platform/mounts.js';
import { isMine } from '../../base/platform/user.js';
import {
  bringsVersion,
  type Change,
  hasBefore,
  hasHostSource,
  type Modified,
  type NewVersion,
  originOf,
  removesDirectory,
  sourceOf,
} from '../../tree/model.js';
import { withoutRenames } from '../../tree/renames.js';
import { oldVersionsIn } from '../../store/records.js';
import { PermissionCheck } from '../preflight/permissions.js';
import { type Changes, indexOf, type StreamedSet } from '../../tree/stream.js';
import { withBoundFilesInPlace } from './bound-files.js';
import { type Copy, movedInBy, movedOutBy, type Plan, type Transfer, transferOf } from './model.js';
import { findMovedFiles } from './moved-files.js';
import { CommitSite } from './site.js';
import { Slots } from './slots.js';
import { findWholeTrees, liesIn } from './whole-trees.js';
import { Transfers } from './transfers.js';

export interface PlanContext extends Pick<Plan, 'isFresh'> {
  id: string;
  /** The journal's directory. Its parent's parent, the store, exists. */
  journal: string;
  /** Paths that must stay as and where they are. */
  untouchable: readonly string[];
  /** Changes that stay in the sandbox. */
  remainder: Changes;
}

class CommitPlanner {
  readonly plan: Plan;
  readonly #permissions: PermissionCheck;
  readonly #slots: Slots;
  readonly #sourceVolume: string;
  /**
   * Inodes that changes staying in the sandbox share. They must be copied: if one were moved to the
   * host, the sandbox's next run would write to the host's file.
   */
  readonly #stillNeeded = new Set<string>();
  /** Host directories that are removed or renamed. */
  readonly #leaving = new Set<string>();
  /** Those of them that are removed by one rename, with all that is in them. */
  readonly #leavingWhole = new Set<string>();
  /**
   * By the new version's inode, host files that are written into. A new name of that version must
   * lead there.
   */
  readonly #toRewrite = new Map<string, string>();
  /** By the host's inode, the slots of the files that are written into. */
  readonly #rewrites = new Map<string, string>();
  /** New directories that arrive by one rename: see whole-trees.ts. */
  #wholeTrees = new Map<string, string>();
  /** New directories that are put together off the host, with where. */
  readonly #assembled = new Map<string, string>();

  constructor(
    set: StreamedSet,
    private readonly site: CommitSite,
    context: PlanContext,
  ) {
    this.#permissions = new PermissionCheck(site, context.untouchable);
    this.#sourceVolume = site.volumeOf(set.directory);
    this.plan = {
      set,
      transfers: [],
      carried: [],
      touched: new Map(),
      filled: new Set(),
      oldBytes: 0,
      newBytes: 0,
      writesContent: false,
      relinked: [],
      hasLinks: false,
      toDigest: [],
      isFresh: context.isFresh,
      site,
      oldVersions: oldVersionsIn(context.journal),
      staging: new Map(),
      buckets: [],
      toOpen: this.#permissions.toOpen,

      moved: new Map(),
      linkTargets: new Set(),

      problems: this.#permissions.problems,
    };
    this.#slots = new Slots(
      this.plan,
      context.id,
      (path) => nearestKey(path, this.#leaving) !== undefined,
    );
    for (const { after } of indexOf(context.remainder)) {
      if (after && isHardLinked(after)) this.#stillNeeded.add(inodeOf(after));
    }
    for (const change of indexOf(set.changes)) {
      if (removesDirectory(change) || change.kind === 'renamed')
        this.#leaving.add(originOf(change));
      if (change.inPlace && change.after)
        this.#toRewrite.set(inodeOf(change.after), originOf(change));
    }
  }

  async run(): Promise<void> {
    const { changes } = this.plan.set;
    this.#wholeTrees = await findWholeTrees(changes, (change) => this.#isMovable(change));
    for (const [origin, file] of findMovedFiles(changes, this.site))
      this.plan.moved.set(origin, { ...file, slot: this.#slots.near(parentOf(origin)) });
    const transfers = new Transfers(this.plan);
    await forEachYielding(changes, (change) => {
      const transfer = transferOf(change);
      this.#planDeparture(change, transfer);
      if (bringsVersion(change)) this.#planArrival(change, transfer);
      if (change.kind === 'renamed') {
        this.#permissions.checkAdding(change);
        transfer.arrives = 'move';
      }
      transfers.add(transfer);
    });
    transfers.finish();
  }

  #planDeparture(change: Change, transfer: Transfer): void {
    const permissions = this.#permissions;
    permissions.checkPath(change);
    if (bringsVersion(change)) permissions.checkOwner(change, () => this.#movedSourceOf(change));
    if (change.kind === 'metadata') permissions.checkAttributes(change);
    if (!hasBefore(change)) return;
    const moved = movedOutBy(this.plan, change);
    if (moved) {
      permissions.checkTaking(change);
      transfer.departs = true;
      transfer.slot = moved.slot;
      return;
    }
    if (change.kind !== 'deleted' && change.kind !== 'renamed' && !removesDirectory(change)) return;

    const origin = originOf(change);
    if (change.kind === 'deleted' && this.#leavingWhole.has(parentOf(origin))) {
      if (isDirectory(change.before)) this.#leavingWhole.add(origin);
      return;
    }
    permissions.checkTaking(change);
    if (change.kind === 'renamed' && !permissions.canMoveDirectory(change)) {
      const parent = parentOf(origin);
      // Another user's directory can still get a new name in its parent, if that stays where it is.
      if (parent === parentOf(change.path) && nearestKey(parent, this.#leaving) === undefined) {
        transfer.departs = true;
        transfer.slot = this.#slots.in(parent);
        return;
      }
      permissions.refuse(origin, 'no permission to move it');
    }
    if (removesDirectory(change)) {
      if (!permissions.canMoveDirectory(change)) {
        // It is emptied where it stands, and then removed.
        transfer.departs = true;
        return;
      }
      this.#leavingWhole.add(origin);
    }
    // What is replaced leaves by the exchange that brings the new version.
    if (change.kind === 'replaced') return;
    transfer.departs = true;
    transfer.slot = this.#slots.near(parentOf(origin));
  }

  /** The host file that the new version must become another name of, if that is possible. */
  #linkTargetOf(change: NewVersion): string | undefined {
    const { after } = change;
    let target = change.linkTo;
    if (isHardLinked(after)) target ??= this.#toRewrite.get(inodeOf(after));
    if (target === undefined || !isMine(after)) return undefined;
    const volume = this.site.volumeOf(this.site.destination(change));
    return this.site.volumeOf(parentOf(target)) === volume ? target : undefined;
  }

  #isMovable(change: NewVersion): boolean {
    if (change.source === undefined || hasHostSource(change)) return false;
    if (this.#linkTargetOf(change) !== undefined) return false;
    return !(isHardLinked(change.after) && this.#stillNeeded.has(inodeOf(change.after)));
  }

  /** The file in the store that a rename will put in place, if there is one. */
  #movedSourceOf(change: NewVersion): string | undefined {
    const isNear = this.site.volumeOf(this.site.destination(change)) === this.#sourceVolume;
    const isMoved = isNear && !isDirectory(change.after) && this.#isMovable(change);
    return isMoved ? sourceOf(this.plan.set, change) : undefined;
  }

  #planRewrite(change: Modified, transfer: Transfer): void {
    const inode = inodeOf(change.before);
    const shared = this.#rewrites.get(inode);
    transfer.arrives = shared === undefined ? 'rewrite' : 'follow';
    transfer.slot = shared ?? this.#slots.inStore();
    this.#rewrites.set(inode, transfer.slot);
  }

  #planCopy(change: NewVersion, to: string, volume: string): Copy {
    const linkTo = this.#linkTargetOf(change);

    if (linkTo !== undefined) this.plan.linkTargets.add(linkTo);
    // On the sources' own volume, what is in the directory can still be moved into it.
    if (isDirectory(change.after) && volume !== this.#sourceVolume)
      this.#assembled.set(change.path, to);
    return { to, volume, linkTo };
  }

  #planArrival(change: NewVersion, transfer: Transfer): void {
    const parent = parentOf(change.path);
    const destination = this.site.destination(change);
    const volume = this.site.volumeOf(destination);
    const isNear = volume === this.#sourceVolume;
    if (isNear && liesIn(change, this.#wholeTrees.get(parent))) return;
    const isRenamed = movedInBy(this.plan, change) !== undefined;
    const isVacated = movedOutBy(this.plan, change) !== undefined;
    const mayRewrite = change.kind === 'modified' && !isRenamed && !isVacated;
    if (mayRewrite && this.#permissions.mustWriteInPlace(change)) {
      // Its original may have left by the time of the write.
      if (change.borrowed) transfer.copy = { to: this.#slots.near(destination), volume };
      return this.#planRewrite(change, transfer);
    }
    const assembly = this.#assembled.get(parent);
    if (assembly !== undefined && !isRenamed) {
      transfer.copy = this.#planCopy(change, childOf(assembly, nameOf(change.path)), volume);
      return;
    }

    const swaps =
      hasBefore(change) &&
      !isVacated &&
      (!isDirectory(change.before) || this.#leavingWhole.has(originOf(change)));
    if (swaps) this.#permissions.checkTaking(change);
    else this.#permissions.checkAdding(change);

    const isWhole = isDirectory(change.after)
      ? this.#wholeTrees.has(change.path)
      : this.#isMovable(change);
    transfer.arrives = swaps ? 'swap' : 'move';
    if (!isRenamed && (!isNear || !isWhole))
      transfer.copy = this.#planCopy(change, this.#slots.near(destination), volume);
    if (swaps) transfer.slot = transfer.copy?.to ?? this.#slots.near(destination);
  }
}

/** Whether rename(2) can carry out the renaming of this directory. */
function canRename(site: CommitSite, change: Change): boolean {
  const from = parentOf(originOf(change));
  return (
    site.canRenameDirectoriesIn(from) &&
    site.volumeOf(from) === site.volumeOf(site.destination(change))
  );
}

export async function makePlan(requested: StreamedSet, context: PlanContext): Promise<Plan> {
  const mounts = readMounts();
  const survey = ({ changes, directory }: StreamedSet): Promise<CommitSite> => {
    const linkParents = indexOf(changes).flatMap(({ linkTo }) =>
      linkTo === undefined ? [] : parentOf(linkTo),
    );
    return CommitSite.survey(changes, mounts, [context.journal, directory, ...linkParents]);
  };
  let set = requested;
  let site = await survey(set);
  if (
    indexOf(set.changes).some((change) => change.kind === 'renamed' && !canRename(site, change))
  ) {
    set = await withoutRenames(set);
    site = await survey(set);
  }
  set = { ...set, changes: withBoundFilesInPlace(set.changes, mounts) };
  const planner = new CommitPlanner(set, site, context);
  await planner.run();
  return planner.plan;
}
