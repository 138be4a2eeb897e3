// A plan in words, for --dry-run.
import { type Problem, WhatifError } from '../../base/errors.js';
import { nearestKey, parentOf } from '../../base/paths.js';
import { isDirectory } from '../../base/fs/stat.js';
import { quotePath } from '../../base/text/quote.js';
import { counted } from '../../base/text/units.js';
import { describeAttributes } from '../../tree/describe.js';
import { type Change, originOf, removesDirectory } from '../../tree/model.js';
import { type CommitRequest, objection, type Preflight } from '../preflight/index.js';
import { asProblem } from '../../conflict/reasons.js';
import type { Arrival, Plan } from './model.js';

/** What a commit or undo would do. */
export interface Preview {
  conflicts: Problem[];
  problems: Problem[];
  steps: string[];
  /** What it would throw. */
  refusal: WhatifError | undefined;
}

/**
 * Gives a function that says how many of the paths lie in one of the directories, and in no deeper
 * one.
 */
function contentsCounter(
  directories: readonly string[],
  paths: readonly string[],
): (directory: string) => string {
  const counts = new Map(directories.map((directory) => [directory, 0]));
  for (const path of paths) {
    const top = nearestKey(parentOf(path), counts);
    if (top !== undefined) counts.set(top, (counts.get(top) ?? 0) + 1);
  }
  return (directory) => {
    const count = counts.get(directory) ?? 0;
    return count > 0 ? ` with ${counted(count, 'entry', 'entries')} in it` : '';
  };
}

/** One phrase a step. */
function describePlan({ set, bulk, departures, arrivals, copies }: Plan): string[] {
  const withStep = new Set<Change>([...departures, ...arrivals].map(({ change }) => change));
  const carried = set.changes.filter((change) => !withStep.has(change)).concat(bulk);
  const leavingWith = contentsCounter(
    [...withStep].filter(removesDirectory).map(originOf),
    carried.filter(({ kind }) => kind === 'deleted').map(originOf),
  );
  const arrivingWith = contentsCounter(
    [...withStep].filter(({ after }) => isDirectory(after)).map(({ path }) => path),
    carried.filter(({ kind }) => kind === 'added').map(({ path }) => path),
  );
  const fileCopies = copies.filter(
    ({ change, linkTo }) => !isDirectory(change.after) && linkTo === undefined,
  );
  const copied = new Set<Change>(fileCopies.map(({ change }) => change));

  const describeArrival = ({ change, slot, inPlace }: Arrival): string => {
    const path = quotePath(change.path);
    if (change.kind === 'renamed') return `rename ${quotePath(originOf(change))} to ${path}`;
    if (inPlace) return `rewrite ${path} in place`;
    const how = copied.has(change) ? ' (by copying)' : '';
    if (slot === undefined) return `create ${path}${arrivingWith(change.path)}${how}`;
    const newType = change.kind === 'replaced' ? ` by a ${change.after.type}` : '';
    return `replace ${path}${leavingWith(originOf(change))}${newType}${how}`;
  };
  const deleted = departures
    .filter(({ change }) => change.kind !== 'renamed')
    .map(({ change }) => originOf(change));
  const altered = set.changes.filter(({ kind }) => kind === 'metadata');
  return [
    ...deleted.map((path) => `delete ${quotePath(path)}${leavingWith(path)}`),
    ...arrivals.map(describeArrival),
    ...altered.map((change) => `change ${quotePath(change.path)}: ${describeAttributes(change)}`),
  ];
}

export function previewOf(checked: Preflight, request: CommitRequest): Preview {
  const { plan, conflicts, problems } = checked;
  return {
    steps: describePlan(plan),
    conflicts: conflicts.map(asProblem),
    problems,
    refusal: objection(checked, request),
  };
}
