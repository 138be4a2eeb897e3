// Chooses some of the changes, so that what is chosen can be committed without the rest. Changes
// depend on each other: a new file needs its new directory, a directory can be deleted only with
// all that is in it, and the two ends of a move go together, as do the files of a unit.
import { addTo } from '../base/lists.js';
import { childOf, isWithinAny, nearestKey, parentOf } from '../base/paths.js';
import { isDirectory } from '../base/fs/stat.js';
import { linkNeeds } from './links.js';
import {
  type Change,
  createsDirectory,
  hasBefore,
  originOf,
  removesDirectory,
  statOf,
} from './model.js';
import { toHostPaths } from './renames.js';
import {
  ChangeCollector,
  type Changes,
  indexOf,
  spoolPlaceOf,
  type StreamedSet,
} from './stream.js';
import { unitFinder } from './units.js';

export type ChangeTest = (change: Change) => boolean;

export interface Choice {
  /** What is asked for; everything if absent. What that needs comes along. */
  wanted?: ChangeTest | undefined;
  /**
   * What must stay out. So does whatever needs it, with one exception: a new or renamed directory
   * is still committed if something chosen lies in it.
   */
  unwanted?: ChangeTest | undefined;
}

/** Whether the choice names this very change, apart from what it needs or what needs it. */
export const isMeant = ({ wanted, unwanted }: Choice, change: Change): boolean =>
  (wanted?.(change) ?? true) && !unwanted?.(change);

/** Makes a test of changes from a test of paths. */
export function byPath(matches: (path: string, isDirectory: boolean) => boolean): ChangeTest {
  return (change) => matches(change.path, isDirectory(statOf(change)));
}

/** A directed graph: from each change to some others. */
type Graph = Map<Change, Change[]>;

function addEdge(graph: Graph, from: Change, to: Change | undefined): void {
  if (to && to !== from) addTo(graph, from, to);
}

function reversed(graph: Graph): Graph {
  const result: Graph = new Map();
  for (const [from, targets] of graph) {
    for (const to of targets) addEdge(result, to, from);
  }
  return result;
}

/** The changes at the start, and all that any edges lead to from there. */
function reachable(start: Iterable<Change>, ...graphs: Graph[]): Set<Change> {
  const reached = new Set(start);
  // The loop also visits what it adds to the set.
  for (const change of reached) {
    for (const graph of graphs) {
      for (const next of graph.get(change) ?? []) reached.add(next);
    }
  }
  return reached;
}

/** From each change to the new or renamed directory that it lies in. */
function findParents(changes: readonly Change[]): Graph {
  const directories = new Map(
    changes
      .filter((change) => createsDirectory(change) || change.kind === 'renamed')
      .map((change) => [change.path, change]),
  );
  const parents: Graph = new Map();
  for (const change of changes) {
    // Without an `origin`, a deletion is at a path that the host has now. It does not depend on a
    // new directory that takes its parent's place.
    if (change.kind === 'deleted' && change.origin === undefined) continue;
    const nearest = nearestKey(parentOf(change.path), directories);
    if (nearest !== undefined) addEdge(parents, change, directories.get(nearest));
  }
  return parents;
}

/** Where on the host something would be in the way of a new entry at this final path. */
function placeOf(path: string, hostPathOf: (path: string) => string): string {
  const parent = parentOf(path);
  return hostPathOf(parent) + path.slice(parent.length);
}

/** From each change to the others that must be committed with it. */
function findNeeds(changes: readonly Change[]): Graph {
  /** By host path, the change that takes the host's entry away from there. */
  const removals = new Map(
    changes
      .filter((change) => change.before && change.kind !== 'metadata')
      .map((change) => [originOf(change), change]),
  );
  const hostPathOf = toHostPaths(changes);
  const unitOf = unitFinder(changes);
  /** By each unit's path, its first change. */
  const heads = new Map<string, Change>();
  const needs: Graph = new Map();
  const tie = (one: Change, other: Change | undefined): void => {
    addEdge(needs, one, other);
    if (other) addEdge(needs, other, one);
  };

  for (const change of changes) {
    // A directory can go only when all in it has gone.
    if (removals.get(originOf(change)) === change) {
      const oldParent = removals.get(parentOf(originOf(change)));
      if (oldParent && removesDirectory(oldParent)) addEdge(needs, oldParent, change);
    }
    // Something new needs its place to be free.
    if (change.kind === 'added' || change.kind === 'renamed')
      addEdge(needs, change, removals.get(placeOf(change.path, hostPathOf)));
    // The two ends of a moved file go together.
    if (change.movedFrom !== undefined) tie(change, removals.get(change.movedFrom));
    const unit = unitOf(change)?.path;
    if (unit !== undefined && heads.has(unit)) tie(change, heads.get(unit));
    else if (unit !== undefined) heads.set(unit, change);
  }
  for (const [change, needed] of linkNeeds(changes)) addEdge(needs, change, needed);
  return needs;
}

/** The changes to leave out. To spare a directory from deletion is to spare what is in it. */
function withContents(changes: readonly Change[], isLeftOut: ChangeTest): Change[] {
  const spared = new Set(
    changes.filter((change) => removesDirectory(change) && isLeftOut(change)).map(originOf),
  );
  const isInSpared = (change: Change): boolean =>
    change.kind === 'deleted' && nearestKey(originOf(change), spared) !== undefined;
  return changes.filter((change) => isLeftOut(change) || isInSpared(change));
}

/** The changes to commit for a choice, of a short list. With no filter, that is the same array. */
export function select(changes: Change[], { wanted, unwanted }: Choice): Change[] {
  if (!wanted && !unwanted) return changes;
  const parents = findParents(changes);
  const needs = findNeeds(changes);
  const neededBy = reversed(needs);

  const refused = new Set(unwanted ? withContents(changes, unwanted) : []);
  // A directory that is only refused still comes along with its contents. One that cannot be made,
  // since it needs something that is refused, blocks them.
  const impossible = [...refused].flatMap((change) => neededBy.get(change) ?? []);
  const blocked = reachable(impossible, neededBy, reversed(parents));

  const askedFor = changes.filter(
    (change) => !refused.has(change) && !blocked.has(change) && (wanted?.(change) ?? true),
  );
  const chosen = reachable(askedFor, parents, needs);
  return changes.filter((change) => chosen.has(change));
}

type Listed = Pick<StreamedSet, 'directory' | 'changes'>;

export interface Partition {
  chosen: Changes;
  remainder: Changes;
}

/**
 * Parts the changes as `choose` parts a few. Plain changes of one kind in one directory have the same
 * needs. So among those that the choice treats alike, one speaks for all.
 */
function partitionBy(
  set: Listed,
  { wanted, unwanted }: Choice,
  choose: (few: Change[]) => Change[],
): Partition {
  const { changes } = set;
  const index = indexOf(changes);
  const indexed = new Set(index);
  const hostPathOf = toHostPaths(index);
  // What another change needs to be out of the way, or has moved from, speaks only for itself. So
  // does a file of a unit.
  const needed = new Set(
    index.flatMap(({ path, movedFrom }) => [placeOf(path, hostPathOf), movedFrom]),
  );
  const vacated = new Set(index.filter(hasBefore).map(originOf));
  const unitOf = unitFinder(index);
  const speakers = new Map<string, Change>();
  const speakerOf = (change: Change): Change => {
    if (indexed.has(change)) return change;
    const { kind, path } = change;
    const isSpecial =
      needed.has(path) || vacated.has(placeOf(path, hostPathOf)) || unitOf(change) !== undefined;
    const key = `${kind} ${wanted?.(change)} ${unwanted?.(change)} ${isSpecial ? path : childOf(parentOf(path), '')}`;
    const speaker = speakers.get(key) ?? change;
    speakers.set(key, speaker);
    return speaker;
  };
  if (index !== changes) for (const change of changes) speakerOf(change);
  const isChosen = new Set(choose([...index, ...speakers.values()]));
  const chosen = new ChangeCollector(spoolPlaceOf(set));
  const remainder = new ChangeCollector(spoolPlaceOf(set));
  for (const change of changes) (isChosen.has(speakerOf(change)) ? chosen : remainder).push(change);
  return { chosen: chosen.finish(), remainder: remainder.finish() };
}

/** The changes to commit for a choice, and the others. */
export const partition = (set: Listed, choice: Choice): Partition =>
  choice.wanted || choice.unwanted
    ? partitionBy(set, choice, (few) => select(few, choice))
    : { chosen: set.changes, remainder: [] };

/** What is left when some changes are thrown away, along with all that cannot do without them. */
export function remainderWithout(changes: readonly Change[], dropped: ChangeTest): Change[] {
  const children = reversed(findParents(changes));
  const neededBy = reversed(findNeeds(changes));
  const gone = reachable(withContents(changes, dropped), children, neededBy);
  return changes.filter((change) => !gone.has(change));
}

/** The changes that go when some are thrown away, and those that are left. */
export function partitionToDrop(
  set: Listed,
  dropped: ChangeTest,
): { gone: Changes; left: Changes } {
  const parts = partitionBy(set, { unwanted: dropped }, (few) => remainderWithout(few, dropped));
  return { gone: parts.remainder, left: parts.chosen };
}

/** Up to this many paths, comparing with each is faster than looking up every ancestor. */
const FEW_PATHS = 7;

/** Matches the changes at or below some absolute paths, by either name of what was renamed. */
export function atPaths(paths: readonly string[]): ChangeTest {
  const lookup = new Set(paths);
  const covers = (path: string): boolean =>
    paths.length <= FEW_PATHS ? isWithinAny(path, paths) : nearestKey(path, lookup) !== undefined;
  return (change) => covers(change.path) || (change.origin !== undefined && covers(change.origin));
}
