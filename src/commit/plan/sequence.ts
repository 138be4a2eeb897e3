// Puts a plan into steps: open what is closed, take old versions away, bring new ones, and then set
// modes and times.
import { comparePaths, parentOf } from '../../base/paths.js';
import {
  bringsVersion,
  type Change,
  createsDirectory,
  type NewVersion,
  originOf,
  removesDirectory,
  sourceOf,
  type WithBefore,
} from '../../tree/model.js';
import {
  isClosed,
  openMode,
  sameAttributes,
  sameMtime,
  stampOf,
  type Stat,
} from '../../base/fs/stat.js';
import { type Step, type ExpectedVersion, versionOf } from '../journal/steps.js';
import { type Arrival, type Departure, movesCtimeOf, type Plan } from './model.js';

/** The inode that a new version has where it waits. */
export type InodeOf = (change: NewVersion) => Stat['ino'];

const opened = (stat: Stat): Stat => ({ ...stat, mode: openMode(stat) });

export function openingSteps({ toOpen }: Plan): Step[] {
  return [...toOpen]
    .sort(([a], [b]) => comparePaths(a, b))
    .map(([path, stat]) => ['attributes', path, stat, opened(stat)]);
}

const expectedVersion = (plan: Plan, change: WithBefore): ExpectedVersion =>
  versionOf(change.before, movesCtimeOf(plan, change) ? 'without ctime' : 'with ctime');

function departureStep(plan: Plan, { change, slot }: Departure): Step {
  const origin = originOf(change);
  if (slot === undefined) return ['rmdir', origin, change.before];
  return ['remove', origin, slot, expectedVersion(plan, change), stampOf(change.before)];
}

function arrivalStep(plan: Plan, arrival: Arrival, inodeOf: InodeOf): Step {
  const { change, slot } = arrival;
  const { path } = change;
  const from = arrival.from ?? sourceOf(plan.set, change);
  if (!bringsVersion(change)) return ['add', path, from, change.before.ino];
  if (slot === undefined || change.kind === 'added') return ['add', path, from, inodeOf(change)];
  if (arrival.inPlace) return ['overwrite', path, from, slot, change.before, change.after];
  const old = expectedVersion(plan, change);
  return ['replace', path, from, inodeOf(change), slot, old, stampOf(change.before)];
}

/** New versions arrive open to their owner, and filling a new directory sets its mtime. */
function sealingSteps(plan: Plan, inodeOf: InodeOf): Step[] {
  const filled = new Set<string>();
  const rewritten = new Set<Change>();
  for (const { change } of plan.copies) filled.add(parentOf(change.path));
  for (const { change, inPlace } of plan.arrivals) {
    filled.add(parentOf(change.path));
    if (inPlace) rewritten.add(change);
  }
  const needsSealing = (change: NewVersion): boolean =>
    isClosed(change.after)
      ? !rewritten.has(change)
      : createsDirectory(change) && filled.has(change.path);
  return plan.set.changes
    .filter(bringsVersion)
    .filter(needsSealing)
    .map((change) => ['seal', change.path, inodeOf(change), change.after]);
}

/** For entries that keep their inode. The directories that were opened are closed again. */
function metadataSteps(plan: Plan): Step[] {
  const steps: Step[] = [];
  const stillOpen = new Map(plan.toOpen);
  for (const change of plan.set.changes) {
    if (removesDirectory(change)) stillOpen.delete(originOf(change));
    if (change.kind !== 'metadata' && change.kind !== 'renamed') continue;
    const { path, kind, before, after } = change;
    const wasOpened = stillOpen.delete(originOf(change));
    const current = wasOpened ? opened(before) : before;
    const differs = !sameAttributes(current, after) || !sameMtime(current, after);
    if (kind === 'metadata' || differs) steps.push(['attributes', path, current, after]);
  }
  for (const [origin, stat] of stillOpen) {
    steps.push(['attributes', plan.site.finalPath(origin), opened(stat), stat]);
  }
  return steps;
}

export interface MainSteps {
  /** The renames. Each iteration makes them anew, since a million would fill the memory. */
  moves: Iterable<Step> & { length: number };
  /** Those that change an inode where it is. They come after the moves. */
  alterations: Step[];
}

export function mainSteps(plan: Plan, inodeOf: InodeOf): MainSteps {
  const { departures } = plan;
  const arrivals = plan.arrivals.filter(({ inPlace }) => !inPlace);
  // Writes in place come after the moves. They change a file under all its names, and the moves
  // must still find those names unchanged.
  const rewrites = plan.arrivals
    .filter(({ inPlace, follows }) => inPlace && !follows)
    .map((arrival) => arrivalStep(plan, arrival, inodeOf));
  // Deepest first, since a directory may end up closed.
  const closing = sealingSteps(plan, inodeOf).concat(metadataSteps(plan));
  closing.sort(([, a], [, b]) => comparePaths(b, a));
  const moves = {
    length: departures.length + arrivals.length,
    *[Symbol.iterator]() {
      for (const departure of departures) yield departureStep(plan, departure);
      for (const arrival of arrivals) yield arrivalStep(plan, arrival, inodeOf);
    },
  };
  return { moves, alterations: rewrites.concat(closing) };
}
