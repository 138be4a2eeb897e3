// Decides how each change gets onto the host. It only reads; src/commit/apply.ts carries the plan out.
import { isAbsolute, sep } from 'node:path';
import type { Problem } from '../../base/errors.js';
import { ancestorsOf, childOf, nameOf, nearestKey, parentOf } from '../../base/paths.js';
import { forEachYielding } from '../../base/progress.js';
import {
  bringsVersion,
  type Change,
  type ChangeSet,
  originOf,
  removesDirectory,
} from '../../changes/model.js';
import { flatten } from '../../changes/renames.js';
import { inodeOf, isDirectory, isHardLinked, type Stat } from '../../fs/stat.js';
import { readMounts } from '../../platform/mounts.js';
import { isMine, mayEnter, mayWrite } from '../../platform/user.js';
import { Rights } from '../preflight/rights.js';
import { Site } from './site.js';
import { findWholeTrees, liesIn } from './whole-trees.js';

/** The host's version leaves for `slot`, or, without one, is an emptied directory that is removed. */
export interface Departure {
  change: Change;
  slot?: string;
}

/** The new version comes from `from`. With a `slot`, it is swapped with the host's, which ends there. */
export interface Arrival {
  change: Change;
  /** The change's source, if undefined. */
  from?: string | undefined;
  slot?: string;
  /** The content is written into the host's file instead, and `slot` gets a copy of the old. */
  inPlace?: true;
  /** Another name of the file is rewritten, which is all that this one needs. */
  follows?: true;
}

/** A new version that cannot be moved from where it is gets a copy at `to` first. */
export interface Copy {
  change: Change;
  to: string;
  volume: string;
  /** Instead of a copy, another name for this host file. */
  linkTo?: string;
}

export interface Plan {
  set: ChangeSet;
  /** Further changes, which need no step: see cargo.ts. */
  cargo: readonly Change[];
  /** As in the request. */
  isFresh: boolean;
  site: Site;
  /** Where old versions are kept for an undo. */
  old: string;
  /** By volume, a temporary directory for the slots of a filesystem other than the store's. */
  holdings: Map<string, string>;
  /** The directories that hold the slots, in `old` and in the holdings. */
  shelves: string[];
  toOpen: Map<string, Stat>;
  copies: Copy[];
  /** Deepest first, by host path. */
  departures: Departure[];
  /** Parents first, by final path. */
  arrivals: Arrival[];
  problems: Problem[];
}

export interface PlanContext extends Pick<Plan, 'cargo' | 'isFresh'> {
  id: string;
  /** The journal's directory. Its parent's parent, the store, exists. */
  journal: string;
  /** Paths that must stay as and where they are. */
  untouchable: readonly string[];
  /** Changes that stay in the sandbox. */
  remainder: readonly Change[];
}

// Small directories are quicker to move into, and can be emptied side by side.
const SHELF_SIZE = 64;

class Planner {
  readonly plan: Plan;
  readonly #rights: Rights;
  readonly #home: string;
  readonly #sourceVolume: string;
  /** Inodes that the sandbox still needs. Moved to the host, they would change there with its next run. */
  readonly #kept: Set<string>;
  /** Host directories that leave; the value says whether what is in them goes along. */
  readonly #leaving = new Map<string, boolean>();
  /** By the new version's inode, host files that are written into. A new name of that version must lead there. */
  readonly #toRewrite: Map<string, string>;
  /** By the host's inode. */
  readonly #rewritten = new Map<string, Arrival>();
  /** The shelf that is being filled, in each place. */
  readonly #shelves = new Map<string, { path: string; count: number }>();

  constructor(
    set: ChangeSet,
    private readonly site: Site,
    private readonly context: PlanContext,
  ) {
    this.#rights = new Rights(site, context.untouchable);
    this.#home = site.volumeOf(context.journal);
    this.#sourceVolume = site.volumeOf(set.directory);
    this.#kept = new Set(
      context.remainder.flatMap(({ after }) =>
        after && isHardLinked(after) ? inodeOf(after) : [],
      ),
    );
    this.#toRewrite = new Map(
      set.changes
        .filter(({ inPlace }) => inPlace)
        .map((change) => [inodeOf(change.after as Stat), originOf(change)]),
    );
    const { toOpen, problems } = this.#rights;
    this.plan = {
      set,
      cargo: context.cargo,
      isFresh: context.isFresh,
      site,
      old: childOf(context.journal, 'old'),
      holdings: new Map(),
      shelves: [],
      toOpen,
      copies: [],
      departures: [],
      arrivals: [],
      problems,
    };
  }

  async run(): Promise<void> {
    const { changes } = this.plan.set;
    for (const change of changes)
      if (removesDirectory(change) || change.kind === 'renamed')
        this.#leaving.set(originOf(change), false);
    await forEachYielding(changes, (change) => this.#planDeparture(change));
    this.plan.departures.sort((a, b) => originOf(b.change).length - originOf(a.change).length);

    const whole = findWholeTrees(changes, (change) => this.#isMovable(change));
    const renamed = new Map(
      this.plan.departures.flatMap(({ change, slot }) =>
        change.kind === 'renamed' ? [[change, slot as string]] : [],
      ),
    );
    /** Directories that are put together off the host, with where. */
    const assembled = new Map<string, string>();
    await forEachYielding(changes, (change) => {
      if (change.kind === 'renamed') {
        this.#rights.checkAdding(change);
        this.plan.arrivals.push({ change, from: renamed.get(change) });
      } else if (bringsVersion(change)) this.#planArrival(change, whole, assembled);
    });
  }

  /** A place to keep something that is one rename away from a host directory. */
  #slotNear(directory: string): string {
    const volume = this.site.volumeOf(directory);
    if (volume !== this.#home && !this.plan.holdings.has(volume)) {
      const isFit = (path: string): boolean =>
        this.site.volumeOf(path) === volume &&
        isDirectory(this.site.directories.get(path)) &&
        nearestKey(path, this.#leaving) === undefined &&
        mayWrite(path) &&
        mayEnter(path);
      const parent = [directory, ...ancestorsOf(directory)].find(isFit);
      if (parent === undefined && this.plan.problems.length === 0)
        this.#rights.refuse(directory, 'no directory on its filesystem can be written to');
      this.plan.holdings.set(volume, childOf(parent ?? directory, `.whatif-${this.context.id}`));
    }
    return this.#slotIn(this.plan.holdings.get(volume) ?? this.plan.old);
  }

  #slotIn(place: string): string {
    let shelf = this.#shelves.get(place);
    if (!shelf || shelf.count === SHELF_SIZE) {
      shelf = { path: childOf(place, String(this.plan.shelves.length)), count: 0 };
      this.#shelves.set(place, shelf);
      this.plan.shelves.push(shelf.path);
    }
    return [shelf.path, shelf.count++].join(sep);
  }

  #planDeparture(change: Change): void {
    const rights = this.#rights;
    const origin = originOf(change);
    rights.checkPath(change);
    if (change.kind === 'metadata') rights.checkAttributes(change);
    if (change.kind !== 'deleted' && change.kind !== 'renamed' && !removesDirectory(change)) return;
    if (change.kind === 'deleted' && this.#leaving.get(parentOf(origin))) {
      if (isDirectory(change.before)) this.#leaving.set(origin, true);
      return;
    }

    rights.checkTaking(change);
    if (change.kind === 'renamed' && !rights.canMoveDirectory(change))
      rights.refuse(origin, 'no permission to move it');
    if (rights.isStuck(change)) return void this.plan.departures.push({ change });
    if (removesDirectory(change)) this.#leaving.set(origin, true);
    if (change.kind !== 'replaced')
      this.plan.departures.push({ change, slot: this.#slotNear(parentOf(origin)) });
  }

  #linkFor(change: Change): string | undefined {
    const { after } = change;
    const linkTo =
      change.linkTo ??
      (isHardLinked(after) ? this.#toRewrite.get(inodeOf(after as Stat)) : undefined);
    const mayLink = linkTo !== undefined && isMine(after as Stat);
    return mayLink &&
      this.site.volumeOf(parentOf(linkTo)) === this.site.volumeOf(this.site.destination(change))
      ? linkTo
      : undefined;
  }

  #isMovable(change: Change): boolean {
    const { source, after } = change;
    if (source === undefined || isAbsolute(source) || this.#linkFor(change) !== undefined)
      return false;
    return !(isHardLinked(after) && this.#kept.has(inodeOf(after as Stat)));
  }

  #planArrival(
    change: Change,
    whole: ReadonlyMap<string, string>,
    assembled: Map<string, string>,
  ): void {
    const { plan, site } = this;
    const parent = parentOf(change.path);
    const destination = site.destination(change);
    const volume = site.volumeOf(destination);
    const isNear = volume === this.#sourceVolume;
    if (isNear && whole.has(parent) && liesIn(change, whole.get(parent))) return;
    if (this.#rights.mustWriteInPlace(change)) {
      const inode = inodeOf(change.before as Stat);
      const first = this.#rewritten.get(inode);
      const arrival: Arrival = first
        ? { ...first, change, follows: true }
        : { change, slot: this.#slotIn(plan.old), inPlace: true };
      this.#rewritten.set(inode, arrival);
      plan.arrivals.push(arrival);
      return;
    }

    const copyTo = (to: string): string => {
      plan.copies.push({ change, to, volume, linkTo: this.#linkFor(change) });
      if (isDirectory(change.after) && !isNear) assembled.set(change.path, to);
      return to;
    };
    const assembly = assembled.get(parent);
    if (assembly !== undefined) return void copyTo(childOf(assembly, nameOf(change.path)));

    const swaps =
      change.before !== undefined &&
      (!isDirectory(change.before) || this.#leaving.get(originOf(change)) === true);
    if (swaps) this.#rights.checkTaking(change);
    else this.#rights.checkAdding(change);
    const movable =
      isNear && (isDirectory(change.after) ? whole.has(change.path) : this.#isMovable(change));
    const slot = swaps || !movable ? this.#slotNear(destination) : undefined;
    const from = movable ? undefined : copyTo(slot as string);
    plan.arrivals.push(swaps ? { change, from, slot } : { change, from });
  }
}

export async function makePlan(set: ChangeSet, context: PlanContext): Promise<Plan> {
  const mounts = readMounts();
  const survey = ({ changes }: ChangeSet): Promise<Site> =>
    Site.survey(changes, mounts, [
      context.journal,
      set.directory,
      ...changes.flatMap(({ linkTo }) => (linkTo === undefined ? [] : parentOf(linkTo))),
    ]);
  let site = await survey(set);
  const needsCopying = (change: Change): boolean => {
    const from = parentOf(originOf(change));
    return (
      !site.canRenameDirectoriesIn(from) ||
      site.volumeOf(from) !== site.volumeOf(site.destination(change))
    );
  };
  if (set.changes.some((change) => change.kind === 'renamed' && needsCopying(change))) {
    set = { ...set, changes: await flatten(set.changes) };
    site = await survey(set);
  }
  const planner = new Planner(set, site, context);
  await planner.run();
  return planner.plan;
}
