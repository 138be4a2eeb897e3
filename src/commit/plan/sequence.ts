// Puts a plan into steps: open what is closed, take old versions away, bring new ones, and then set
// modes and times.
import {
  isClosed,
  isDirectory,
  openMode,
  sameAttributes,
  sameMtime,
  stampOf,
  type Stat,
} from '../../base/fs/stat.js';
import { comparePaths } from '../../base/paths.js';
import { chained, type Stream } from '../../base/stream.js';
import { Spool } from '../../base/fs/spool.js';
import { type ExpectedVersion, type Step, versionOf } from '../journal/steps.js';
import {
  bringsVersion,
  hasAfter,
  hasBefore,
  originOf,
  removesDirectory,
  type WithBefore,
} from '../../tree/model.js';
import { spoolPlaceOf } from '../../tree/stream.js';
import {
  isInPlace,
  movedInBy,
  movedOutBy,
  movesCtimeOf,
  placedVersionOf,
  type Plan,
  type Transfer,
  waitingPlaceOf,
} from './model.js';
import { partsOfRepositories, type RepositoryPart } from './repositories.js';

const opened = (stat: Stat): Stat => ({ ...stat, mode: openMode(stat) });

export function openingSteps({ toOpen }: Plan): Step[] {
  return [...toOpen]
    .sort(([a], [b]) => comparePaths(a, b))
    .map(([path, stat]) => ['attributes', path, stat, opened(stat)]);
}

const expectedVersion = (plan: Plan, change: WithBefore): ExpectedVersion =>
  versionOf(change.before, movesCtimeOf(plan, change) ? 'without ctime' : 'with ctime');

function departureStep(plan: Plan, change: WithBefore, slot: string | undefined): Step {
  const origin = originOf(change);
  if (slot === undefined) return ['rmdir', origin, change.before];
  return ['remove', origin, slot, expectedVersion(plan, change), stampOf(change.before)];
}

function arrivalStep(plan: Plan, transfer: Transfer, ino: Stat['ino']): Step {
  const { change, slot, arrives } = transfer;
  const { path } = change;
  const from = waitingPlaceOf(plan, transfer);
  if (change.kind === 'renamed') return ['add', path, from, change.before.ino];
  if (arrives === 'move' || slot === undefined || !change.before || !change.after)
    return ['add', path, from, ino];
  if (arrives === 'rewrite')
    return ['overwrite', path, from, slot, change.before, placedVersionOf(plan, change)];
  return ['replace', path, from, ino, slot, expectedVersion(plan, change), stampOf(change.before)];
}

/** New versions arrive open to their owner, and filling a new directory sets its mtime. */
export function needsSealing({ filled }: Plan, transfer: Transfer): boolean {
  const { change } = transfer;
  if (!bringsVersion(change)) return false;
  return isClosed(change.after)
    ? !isInPlace(transfer)
    : isDirectory(change.after) && filled.has(change.path);
}

/** Some renames. They begin when all of the round before are done. */
export interface Round {
  steps: Stream<Step>;
  /** None of them depends on another, so two helpers can share them. */
  inAnyOrder?: true;
}

export interface MainSteps {
  moves: Round[];
  /** Those that change an inode where it is. They come after the moves. */
  alterations: Stream<Step>;
}

/** The steps for files, in any order, and then those for directories, the deepest first. */
class InsideOut {
  readonly #ofFiles: Spool<Step>;
  readonly #ofDirectories: Step[] = [];

  constructor(directory: string | undefined) {
    this.#ofFiles = new Spool({ directory });
  }

  push(step: Step, stat: Stat): void {
    (isDirectory(stat) ? this.#ofDirectories : this.#ofFiles).push(step);
  }

  finish(): [ofFiles: Stream<Step>, ofDirectories: Stream<Step>] {
    return [this.#ofFiles.finish(), this.#ofDirectories.sort(([, a], [, b]) => comparePaths(b, a))];
  }
}

export class Sequence {
  readonly #departures: InsideOut;
  readonly #arrivals: Spool<Step>;
  /** The exchanges of one file for another. No other step needs one of them to have been taken. */
  readonly #swaps: Spool<Step>;
  /** See repositories.ts. */
  readonly #parts: Map<string, RepositoryPart>;
  readonly #newObjects: Spool<Step>;
  readonly #lateDepartures: Record<RepositoryPart, InsideOut>;
  /**
   * Writes in place come after the moves. They change a file under all its names, and the moves
   * must still find those names unchanged.
   */
  readonly #rewrites: Spool<Step>;
  /** From the inside out, since a directory may end up closed. */
  readonly #closing: InsideOut;
  /** The directories that were opened, and have no step yet that closes them again. */
  readonly #stillOpen: Map<string, Stat>;

  constructor(private readonly plan: Plan) {
    const directory = spoolPlaceOf(plan.set);
    this.#departures = new InsideOut(directory);
    this.#arrivals = new Spool({ directory });
    this.#swaps = new Spool({ directory });
    this.#parts = partsOfRepositories(plan.set.changes);
    this.#newObjects = new Spool({ directory });
    this.#lateDepartures = { rest: new InsideOut(directory), objects: new InsideOut(directory) };
    this.#rewrites = new Spool({ directory });
    this.#closing = new InsideOut(directory);
    this.#stillOpen = new Map(plan.toOpen);
  }

  #arrivalsFor({ change, arrives }: Transfer, part: RepositoryPart | undefined): Spool<Step> {
    if (arrives === 'rewrite') return this.#rewrites;
    if (part) return part === 'objects' ? this.#newObjects : this.#arrivals;
    const swapsFiles =
      arrives === 'swap' && change.kind === 'modified' && !isDirectory(change.after);
    return swapsFiles ? this.#swaps : this.#arrivals;
  }

  /** In the plan's order. `staged` is the new version's inode, if not the one that the scan found. */
  add(transfer: Transfer, staged?: Stat['ino']): void {
    const { plan } = this;
    const { change, departs, arrives, slot } = transfer;
    const part = this.#parts.get(change.path);
    // A file that is renamed must be in its slot before anything arrives.
    const departures =
      part && !movedOutBy(plan, change) ? this.#lateDepartures[part] : this.#departures;
    if (departs && hasBefore(change))
      departures.push(departureStep(plan, change, slot), change.before);
    if (removesDirectory(change)) this.#stillOpen.delete(originOf(change));
    if (!hasAfter(change)) return;

    const { path, after } = change;
    const renamed = movedInBy(plan, change)?.from.before;
    const ino = renamed?.ino ?? staged ?? after.ino;
    if (arrives && arrives !== 'follow')
      this.#arrivalsFor(transfer, part).push(arrivalStep(plan, transfer, ino));
    const placed = placedVersionOf(plan, change);
    if (renamed) {
      if (!sameAttributes(renamed, placed) || !sameMtime(renamed, placed))
        this.#closing.push(['attributes', path, renamed, placed], after);
      return;
    }
    if (placed !== after && arrives && !isInPlace(transfer))
      this.#closing.push(['attributes', path, { ...after, ino }, placed], after);
    if (needsSealing(plan, transfer)) this.#closing.push(['seal', path, ino, placed], after);
    if (change.kind !== 'metadata' && change.kind !== 'renamed') return;

    // These keep their inode.
    const current = this.#stillOpen.delete(originOf(change))
      ? opened(change.before)
      : change.before;
    const differs = !sameAttributes(current, after) || !sameMtime(current, after);
    if (change.kind === 'metadata' || differs)
      this.#closing.push(['attributes', path, current, after], after);
  }

  finish(): MainSteps {
    for (const [origin, stat] of this.#stillOpen)
      this.#closing.push(
        ['attributes', this.plan.site.finalPath(origin), opened(stat), stat],
        stat,
      );
    const [files, directories] = this.#departures.finish();
    const { rest, objects } = this.#lateDepartures;
    return {
      moves: [
        { steps: files, inAnyOrder: true },
        { steps: chained(directories, this.#newObjects.finish(), this.#arrivals.finish()) },
        { steps: this.#swaps.finish(), inAnyOrder: true },
        { steps: chained(...rest.finish(), ...objects.finish()) },
      ],
      alterations: chained(this.#rewrites.finish(), ...this.#closing.finish()),
    };
  }
}
