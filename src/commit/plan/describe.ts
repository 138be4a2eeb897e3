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
import { allTransfers, isInPlace, type Plan, type Transfer } from './model.js';

/** What a commit or undo would do. */
export interface Preview {
  conflicts: Problem[];
  problems: Problem[];
  steps: string[];
  /** What it would throw. */
  refusal: WhatifError | undefined;
}

/** How many entries come or go with each of some directories, and with no deeper one of them. */
class Contents {
  readonly #counts = new Map<string, number>();

  addDirectory(path: string): void {
    this.#counts.set(path, 0);
  }

  addEntry(path: string): void {
    const top = nearestKey(parentOf(path), this.#counts);
    if (top !== undefined) this.#counts.set(top, (this.#counts.get(top) ?? 0) + 1);
  }

  of(directory: string): string {
    const count = this.#counts.get(directory) ?? 0;
    return count > 0 ? ` with ${counted(count, 'entry', 'entries')} in it` : '';
  }
}

/** One phrase a step. */
function describePlan(plan: Plan): string[] {
  const leaving = new Contents();
  const arriving = new Contents();
  const deleted: string[] = [];
  const arrivals: Transfer[] = [];
  const altered: Change[] = [];
  for (const transfer of allTransfers(plan)) {
    const { change, departs, arrives } = transfer;
    if (departs || arrives) {
      if (removesDirectory(change)) leaving.addDirectory(originOf(change));
      if (isDirectory(change.after)) arriving.addDirectory(change.path);
      if (departs && change.kind !== 'renamed') deleted.push(originOf(change));
      if (arrives) arrivals.push(transfer);
    } else if (change.kind === 'deleted') leaving.addEntry(originOf(change));
    else if (change.kind === 'added') arriving.addEntry(change.path);
    else if (change.kind === 'metadata') altered.push(change);
  }

  const describeArrival = (transfer: Transfer): string => {
    const { change, arrives, copy } = transfer;
    const path = quotePath(change.path);
    if (change.kind === 'renamed') return `rename ${quotePath(originOf(change))} to ${path}`;
    if (isInPlace(transfer)) return `rewrite ${path} in place`;
    const isCopied = copy && copy.linkTo === undefined && !isDirectory(change.after);
    const how = isCopied ? ' (by copying)' : '';
    if (arrives === 'move') return `create ${path}${arriving.of(change.path)}${how}`;
    const newType = change.kind === 'replaced' ? ` by a ${change.after.type}` : '';
    return `replace ${path}${leaving.of(originOf(change))}${newType}${how}`;
  };

  return [
    ...deleted
      .sort((a, b) => b.length - a.length)
      .map((path) => `delete ${quotePath(path)}${leaving.of(path)}`),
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
