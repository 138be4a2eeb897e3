// Choosing some of the changes, so that what is chosen makes sense without the rest.
import { isWithinAny, nearestKey, parentOf } from '../base/paths.js';
import { type Change, createsDirectory, originOf, removesDirectory } from './model.js';
import { toHostPaths } from './renames.js';

export interface Choice {
  /** What is asked for; everything if absent. What that needs comes along. */
  wanted?: ((change: Change) => boolean) | undefined;
  /** What must stay out. So does whatever needs it, except that parents always come along. */
  unwanted?: ((change: Change) => boolean) | undefined;
}

type Edges = Map<Change, Change[]>;

const connect = (edges: Edges, from: Change, to: Change | undefined): void => {
  if (to && to !== from && !edges.get(from)?.push(to)) edges.set(from, [to]);
};

/** For each change, the new directory that it lies in, and the other changes that must be committed with it. */
function findNeeds(changes: readonly Change[]): { parents: Edges; needs: Edges } {
  const byOrigin = new Map(
    changes
      .filter((change) => change.before && change.kind !== 'metadata')
      .map((change) => [originOf(change), change]),
  );
  const containers = new Map(
    changes
      .filter((change) => createsDirectory(change) || change.kind === 'renamed')
      .map((change) => [change.path, change]),
  );
  const hostPath = toHostPaths(changes);
  const parents: Edges = new Map();
  const needs: Edges = new Map();

  for (const change of changes) {
    const parent = parentOf(change.path);
    const inOldPlace = change.kind === 'deleted' && change.origin === undefined;
    if (!inOldPlace) connect(parents, change, containers.get(nearestKey(parent, containers) ?? ''));
    // A directory can go only when all in it has gone.
    const holder =
      byOrigin.get(originOf(change)) === change
        ? byOrigin.get(parentOf(originOf(change)))
        : undefined;
    if (holder && removesDirectory(holder)) connect(needs, holder, change);
    // Something new needs its place to be free.
    if (change.kind === 'added' || change.kind === 'renamed')
      connect(needs, change, byOrigin.get(hostPath(parent) + change.path.slice(parent.length)));
    const partner = change.movedFrom === undefined ? undefined : byOrigin.get(change.movedFrom);
    if (partner) {
      connect(needs, change, partner);
      connect(needs, partner, change);
    }
  }
  return { parents, needs };
}

function reach(start: Iterable<Change>, ...graphs: Edges[]): Set<Change> {
  const reached = new Set(start);
  for (const change of reached)
    for (const edges of graphs) for (const next of edges.get(change) ?? []) reached.add(next);
  return reached;
}

function reverse(edges: Edges): Edges {
  const reversed: Edges = new Map();
  for (const [from, targets] of edges) for (const to of targets) connect(reversed, to, from);
  return reversed;
}

/** To keep a directory from being deleted is to keep what is in it. */
function withContents(changes: readonly Change[], picked: (change: Change) => boolean): Change[] {
  const spared = new Set(
    changes.filter((change) => removesDirectory(change) && picked(change)).map(originOf),
  );
  return changes.filter(
    (change) =>
      picked(change) ||
      (change.kind === 'deleted' && nearestKey(originOf(change), spared) !== undefined),
  );
}

export function select(changes: Change[], { wanted, unwanted }: Choice): Change[] {
  if (!wanted && !unwanted) return changes;
  const { parents, needs } = findNeeds(changes);
  const refused = new Set(unwanted ? withContents(changes, unwanted) : []);
  // A parent that cannot be made, as opposed to one that was not asked for, takes its contents with it.
  const neededBy = reverse(needs);
  const impossible = [...refused].flatMap((change) => neededBy.get(change) ?? []);
  const blocked = reach(impossible, neededBy, reverse(parents));
  const chosen = reach(
    changes.filter(
      (change) => !refused.has(change) && !blocked.has(change) && (wanted?.(change) ?? true),
    ),
    parents,
    needs,
  );
  return changes.filter((change) => chosen.has(change));
}

/** What is left when some changes are thrown away, along with all that cannot do without them. */
export function remainderWithout(
  changes: readonly Change[],
  dropped: (change: Change) => boolean,
): Change[] {
  const { parents, needs } = findNeeds(changes);
  const gone = reach(withContents(changes, dropped), reverse(parents), reverse(needs));
  return changes.filter((change) => !gone.has(change));
}

/** Matches the changes at or below some absolute paths, by either name of what was renamed. */
export function atPaths(paths: readonly string[]): (change: Change) => boolean {
  const set = new Set(paths);
  const covers =
    paths.length < 8
      ? (path: string) => isWithinAny(path, paths)
      : (path: string) => nearestKey(path, set) !== undefined;
  return (change) => covers(change.path) || (change.origin !== undefined && covers(change.origin));
}
