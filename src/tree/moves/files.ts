// Pairs each new file with the path that has lost its content, if there is one.
import { sep } from 'node:path';
import { addTo } from '../../base/lists.js';
import { nameOf } from '../../base/paths.js';
import { withSameContent } from '../../base/fs/batch.js';
import { isDirectory, sameShape, type Stat } from '../../base/fs/stat.js';
import { fingerprint, FingerprintMap } from '../../base/fingerprints.js';
import type { ProgressMonitor } from '../../base/progress.js';
import {
  type Borrowing,
  bringsVersion,
  type Change,
  isBorrowing,
  isUnedited,
  losesVersion,
  type NewVersion,
  originOf,
  sourceOf,
  type WithBefore,
} from '../model.js';
import { type Changes, indexOf, withIndexed } from '../stream.js';
import { needsReading } from '../algebra.js';
import { oldVersionFinder } from '../originals.js';

/** One change takes a version away, and the other brings it. */
export interface Move {
  from: WithBefore;
  to: NewVersion;
}

/** How many candidates are read for one new file, and among how many names it may have another. */
const MOST_TRIES = 4;
const LONGEST_SUFFIX = 16;

// A move keeps size and mtime, which few other pairs of files share.
const keyOf = (stat: Stat): string =>
  `${stat.type} ${stat.size} ${stat.mtime} ${stat.mtimeNs} ${stat.target ?? ''}`;

/** "c", "b/c", "a/b/c": the endings of a path, the longest first. */
function suffixesOf(path: string): string[] {
  const suffixes: string[] = [];
  let cut = path.lastIndexOf(sep);
  while (cut > 0 && suffixes.length < LONGEST_SUFFIX) {
    suffixes.push(path.slice(cut));
    cut = path.lastIndexOf(sep, cut - 1);
  }
  return suffixes.length > 0 ? suffixes.reverse() : [path];
}

/**
 * The lost files of one size and mtime. A package manager leaves thousands like that, so they are
 * found by the endings of their paths, and not by going through all of them.
 */
class Candidates {
  readonly #bySuffix = new Map<string, WithBefore[]>();
  readonly #underAnyName: WithBefore[];
  readonly #handedOut = new Set<WithBefore>();

  constructor(lost: readonly WithBefore[]) {
    // Reversed, since the lists are used from their ends.
    const reversed = lost.toReversed();
    const names = new Set(lost.map(({ path }) => nameOf(path)));
    this.#underAnyName = names.size <= MOST_TRIES ? reversed : [];
    if (lost.length === 1) return;
    for (const change of reversed) {
      for (const suffix of suffixesOf(change.path)) addTo(this.#bySuffix, suffix, change);
    }
  }

  /**
   * The one whose path has the longest ending in common with the new file's. Each is handed out
   * once.
   */
  take(to: NewVersion, tried: readonly Change[]): WithBefore | undefined {
    const lists = suffixesOf(to.path)
      .map((suffix) => this.#bySuffix.get(suffix))
      .filter((list) => list !== undefined);
    for (const list of lists.length > 0 ? lists : [this.#underAnyName]) {
      const from = this.#takeFrom(list, (change) => change !== to && !tried.includes(change));
      if (from) return from;
    }
    return undefined;
  }

  #takeFrom(list: WithBefore[], isFit: (change: Change) => boolean): WithBefore | undefined {
    const passedOver: WithBefore[] = [];
    let found: WithBefore | undefined;
    while (!found && list.length > 0) {
      const change = list.pop();
      if (!change || this.#handedOut.has(change)) continue;
      if (isFit(change)) found = change;
      else passedOver.push(change);
    }
    list.push(...passedOver.reverse());
    if (found) this.#handedOut.add(found);
    return found;
  }
}

/** Proposes one lost file for as many of the new ones as it can. */
function propose(
  lost: readonly WithBefore[],
  unpaired: readonly NewVersion[],
  tried: ReadonlyMap<Change, Change[]>,
): Move[] {
  const byKey = new Map<string, WithBefore[]>();
  for (const change of lost) addTo(byKey, keyOf(change.before), change);
  const groups = new Map<WithBefore[], Candidates>();
  const proposals: Move[] = [];
  for (const to of unpaired) {
    const alike = byKey.get(keyOf(to.after));
    if (!alike) continue;
    const candidates = groups.get(alike) ?? new Candidates(alike);
    groups.set(alike, candidates);
    const from = candidates.take(to, tried.get(to) ?? []);
    if (from) proposals.push({ from, to });
  }
  return proposals;
}

/** The moves whose two versions have the same content. */
export async function withEqualContent(
  directory: string,
  moves: readonly Move[],
  monitor: ProgressMonitor,
): Promise<Set<Move>> {
  const mustRead = ({ from, to }: Move): boolean =>
    !isBorrowing(to) && needsReading(from.before, to.after);
  const toRead = moves.filter(mustRead);
  const oldVersion = oldVersionFinder(directory);
  const equal = await withSameContent(
    toRead,
    ({ from, to }) => [oldVersion(originOf(from), from.before), sourceOf({ directory }, to)],
    monitor,
  );
  for (const move of moves) {
    const { from, to } = move;
    const isEqual = isBorrowing(to)
      ? isUnedited(from.before, to.borrowed)
      : !mustRead(move) && sameShape(from.before, to.after);
    if (isEqual) equal.add(move);
  }
  return equal;
}

/** The changes, with all that may be an end of a move in the index. Undefined if none can be. */
export function withCandidatesIndexed(changes: Changes): Changes | undefined {
  const index = indexOf(changes);
  const originals = new Set(
    index
      .filter(bringsVersion)
      .filter(isBorrowing)
      .map(({ source }) => source),
  );
  const mayHaveLeft = originals.size > 0 || index.some(({ kind }) => kind === 'deleted');
  if (!mayHaveLeft || !index.some(bringsVersion)) return undefined;
  if (index === changes) return changes;
  const lost = new FingerprintMap();
  for (const change of changes) {
    if (losesVersion(change) && !isDirectory(change.before))
      lost.add(fingerprint(keyOf(change.before)));
  }
  const shared = new Set<number>();
  for (const change of changes) {
    const key = bringsVersion(change) ? fingerprint(keyOf(change.after)) : undefined;
    if (key !== undefined && !shared.has(key) && lost.get(key).length > 0) shared.add(key);
  }
  if (shared.size + originals.size === 0) return undefined;
  const isShared = (stat: Stat | undefined): boolean =>
    stat !== undefined && shared.has(fingerprint(keyOf(stat)));
  return withIndexed(
    changes,
    ({ path, before, after }) => originals.has(path) || isShared(before) || isShared(after),
  );
}

/** A borrowed version says where it is from. Of its names, the first is the one that has moved. */
function pairBorrowed(lost: readonly WithBefore[], versions: readonly NewVersion[]): Move[] {
  const borrowing = versions.filter((each): each is NewVersion & Borrowing => isBorrowing(each));
  const byOrigin = new Map(borrowing.length > 0 ? lost.map((each) => [originOf(each), each]) : []);
  return borrowing.flatMap((to) => {
    const from = byOrigin.get(to.source);
    if (!from || from === to) return [];
    byOrigin.delete(to.source);
    return { from, to };
  });
}

export async function findMovedFiles(
  directory: string,
  changes: readonly Change[],
  monitor: ProgressMonitor,
): Promise<Move[]> {
  let lost: WithBefore[] = changes
    .filter(losesVersion)
    .filter(({ before, relinked }) => !isDirectory(before) && !relinked);
  let unpaired = changes
    .filter(bringsVersion)
    .filter(({ after, inPlace, relinked }) => !isDirectory(after) && !inPlace && !relinked);
  const tried = new Map<Change, Change[]>();
  const moves = pairBorrowed(lost, unpaired);
  const originals = new Set(moves.map(({ from }) => from));
  lost = lost.filter((change) => !originals.has(change));
  unpaired = unpaired.filter((change) => !isBorrowing(change));

  for (let round = 0; round < MOST_TRIES; round++) {
    const proposals = propose(lost, unpaired, tried);
    const confirmed = await withEqualContent(directory, proposals, monitor);
    for (const move of proposals) {
      if (confirmed.has(move)) moves.push(move);
      else addTo(tried, move.to, move.from);
    }
    // Only a mismatch can have kept a candidate from the file that it belongs to.
    if (confirmed.size === proposals.length) break;
    const taken = new Set(moves.map(({ from }) => from));
    const paired = new Set(moves.map(({ to }) => to));
    lost = lost.filter((change) => !taken.has(change));
    unpaired = unpaired.filter((change) => !paired.has(change));
  }
  return moves;
}
