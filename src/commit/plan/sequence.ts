// Puts a plan into steps: open what is closed, take old versions away, bring new ones, then set modes and times.
import { comparePaths, parentOf } from '../../base/paths.js';
import {
  bringsVersion,
  type Change,
  createsDirectory,
  originOf,
  removesDirectory,
  sourceOf,
} from '../../changes/model.js';
import {
  isClosed,
  openMode,
  sameAttributes,
  sameMtime,
  stampOf,
  type Stat,
} from '../../fs/stat.js';
import { type Step, versionOf } from '../journal/steps.js';
import type { Arrival, Departure, Plan } from './plan.js';

/** The inode that a new version has where it waits. */
export type InodeOf = (change: Change) => Stat['ino'];

const opened = (stat: Stat): Stat => ({ ...stat, mode: openMode(stat) });

export function openingSteps({ toOpen }: Plan): Step[] {
  return [...toOpen]
    .sort(([a], [b]) => comparePaths(a, b))
    .map(([path, stat]) => ['attributes', path, stat, opened(stat)]);
}

function arrivalStep(
  { set }: Plan,
  { change, from = sourceOf(set, change), slot, inPlace }: Arrival,
  inodeOf: InodeOf,
): Step {
  const { path, before, after } = change;
  if (slot === undefined)
    return ['add', path, from, change.kind === 'renamed' ? (before as Stat).ino : inodeOf(change)];
  if (inPlace) return ['overwrite', path, from, slot, before as Stat, after as Stat];
  return [
    'replace',
    path,
    from,
    inodeOf(change),
    slot,
    versionOf(before as Stat),
    stampOf(before as Stat),
  ];
}

/** Deepest first, since a directory may end up closed. */
function closingSteps(plan: Plan, inodeOf: InodeOf): Step[] {
  const steps: Step[] = [];
  const stillOpen = new Map(plan.toOpen);
  // Filling a directory sets its mtime. NaN equals no time, so the right one is set again.
  const filled = new Set<string>();
  for (const list of [plan.arrivals, plan.copies])
    for (const { change } of list) filled.add(parentOf(change.path));
  const rewritten = new Set(
    plan.arrivals.filter((arrival) => arrival.inPlace).map((arrival) => arrival.change),
  );
  for (const change of plan.set.changes) {
    const { path, kind, before, after } = change;
    if (removesDirectory(change)) stillOpen.delete(originOf(change));
    if (!after) continue;
    if (bringsVersion(change)) {
      const untimed = createsDirectory(change) && filled.has(path);
      if ((!untimed && !isClosed(after)) || rewritten.has(change)) continue;
      steps.push([
        'attributes',
        path,
        { ...opened(after), ino: inodeOf(change), ...(untimed ? { mtime: NaN } : {}) },
        after,
      ]);
    } else {
      const current = stillOpen.delete(originOf(change))
        ? opened(before as Stat)
        : (before as Stat);
      if (kind === 'metadata' || !sameAttributes(current, after) || !sameMtime(current, after))
        steps.push(['attributes', path, current, after]);
    }
  }
  for (const [origin, stat] of stillOpen)
    steps.push(['attributes', plan.site.finalPath(origin), opened(stat), stat]);
  return steps.sort((a, b) => comparePaths(b[1], a[1]));
}

function departureStep({ change, slot }: Departure): Step {
  const [origin, before] = [originOf(change), change.before as Stat];
  return slot === undefined
    ? ['rmdir', origin, before]
    : ['remove', origin, slot, versionOf(before), stampOf(before)];
}

/** Most steps are made anew each time that they are gone through: a million of them would fill the memory. */
export interface Steps extends Iterable<Step> {
  length: number;
  /** Those that change an inode where it is. */
  alterations: Step[];
}

export function mainSteps(plan: Plan, inodeOf: InodeOf): Steps {
  const { departures, arrivals } = plan;
  // Rewrites come late: other names of those files are checked, and replaced, while they are as they were.
  const rewrites = arrivals
    .filter(({ inPlace, follows }) => inPlace && !follows)
    .map((arrival) => arrivalStep(plan, arrival, inodeOf));
  const alterations = rewrites.concat(closingSteps(plan, inodeOf));
  return {
    length: departures.length + arrivals.length + alterations.length - rewrites.length,
    alterations,
    *[Symbol.iterator]() {
      for (const departure of departures) yield departureStep(departure);
      for (const arrival of arrivals)
        if (!arrival.inPlace) yield arrivalStep(plan, arrival, inodeOf);
      yield* alterations;
    },
  };
}
