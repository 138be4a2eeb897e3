import type { WhatifError } from '../../base/errors.js';
import { nearestKey, parentOf } from '../../base/paths.js';
import { describeAttributes } from '../../changes/describe.js';
import { type Change, originOf, removesDirectory } from '../../changes/model.js';
import { isDirectory } from '../../fs/stat.js';
import { quotePath } from '../../text/quote.js';
import { counted } from '../../text/units.js';
import type { Findings } from '../preflight/index.js';
import type { Plan } from './plan.js';

/** What a commit or undo would do. */
export interface Preview extends Findings {
  steps: string[];
  /** What it would throw. */
  refusal: WhatifError | undefined;
}

/** For each of the directories, how many of the paths lie in it and in no deeper one. */
function countInside(
  directories: readonly string[],
  paths: readonly string[],
): Map<string, number> {
  const counts = new Map(directories.map((directory) => [directory, 0]));
  for (const path of paths) {
    const top = nearestKey(parentOf(path), counts);
    if (top !== undefined) counts.set(top, (counts.get(top) ?? 0) + 1);
  }
  return counts;
}

/** One phrase a step, for --dry-run. */
export function describePlan({ set, cargo, departures, arrivals, copies }: Plan): string[] {
  const own = new Set<Change>([...departures, ...arrivals].map(({ change }) => change));
  const carried = set.changes.filter((change) => !own.has(change)).concat(cargo);
  const leaving = countInside(
    [...own].filter(removesDirectory).map(originOf),
    carried.filter(({ kind }) => kind === 'deleted').map(originOf),
  );
  const arriving = countInside(
    [...own].filter(({ after }) => isDirectory(after)).map(({ path }) => path),
    carried.filter(({ kind }) => kind === 'added').map(({ path }) => path),
  );
  const contents = (count = 0): string =>
    count > 0 ? ` with ${counted(count, 'entry', 'entries')} in it` : '';
  const copied = new Set(
    copies
      .filter(({ change, linkTo }) => !isDirectory(change.after) && linkTo === undefined)
      .map(({ change }) => change),
  );

  const deletions = departures
    .filter(({ change }) => change.kind !== 'renamed')
    .map(({ change }) => originOf(change));
  return [
    ...deletions.map((path) => `delete ${quotePath(path)}${contents(leaving.get(path))}`),
    ...arrivals.map(({ change, slot, inPlace }) => {
      const path = quotePath(change.path);
      if (change.kind === 'renamed') return `rename ${quotePath(originOf(change))} to ${path}`;
      if (inPlace) return `rewrite ${path} in place`;
      const how = copied.has(change) ? ' (by copying)' : '';
      if (slot === undefined) return `create ${path}${contents(arriving.get(change.path))}${how}`;
      return `replace ${path}${contents(leaving.get(originOf(change)))}${change.kind === 'replaced' ? ` by a ${change.after?.type}` : ''}${how}`;
    }),
    ...set.changes
      .filter(({ kind }) => kind === 'metadata')
      .map((change) => `change ${quotePath(change.path)}: ${describeAttributes(change)}`),
  ];
}
