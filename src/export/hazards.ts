// Finds where applying an export would lose something, or do less than it seems to.
import type { Problem } from '../base/errors.js';
import { withSameContent } from '../base/fs/batch.js';
import { addTo } from '../base/lists.js';
import { comparePaths, nameOf, parentOf, withSlashes } from '../base/paths.js';
import type { ProgressMonitor } from '../base/progress.js';
import { joinSorted, View } from '../base/stream.js';
import { quotePath } from '../base/text/quote.js';
import { findFileConflicts } from '../conflict/index.js';
import { reasonFor } from '../conflict/reasons.js';
import { hasContent } from '../explain/diff/content.js';
import type { Pair } from '../explain/diff/pairs.js';
import type { Version } from '../tree/version.js';
import { directoriesAbove, type ExportRequest, type Hazard } from './export.js';

/** How many new files of its size are read for one that is deleted. */
const MOST_TRIES = 4;
/** Tools keep their caches and records there, under names that any project has too. */
const TOOLS_OWN = /\/(\.[^/]+|node_modules)\//;

const pathOf = ({ change }: Pair): string => change.path;

/** What a commit would be refused for, as far as the export holds it. */
export async function conflictsIn(
  request: Omit<ExportRequest, 'pairs'>,
  carried: View<Pair>,
): Promise<Hazard> {
  // Some concern no one change, as a new file in a directory that is to go.
  const ofFiles = await findFileConflicts(request.set, request.changes, request);
  const concerned = new Set(ofFiles.flatMap(({ path }) => [path, parentOf(path)]));
  const reasons = new Map<string, string>();
  const paths = new Set<string>();
  for (const { change, conflict } of carried) {
    if (conflict !== undefined) reasons.set(change.path, conflict);
    if (concerned.has(change.path)) paths.add(change.path);
  }
  const above = directoriesAbove(ofFiles.length > 0 ? carried.map(pathOf) : []);
  for (const { path, cause } of ofFiles) {
    const isInRemoved = cause.code === 'created-in-removed' && paths.has(parentOf(path));
    if (!reasons.has(path) && (isInRemoved || paths.has(path) || above.has(path)))
      reasons.set(path, reasonFor(cause));
  }
  return {
    effect: 'undoes what has happened on the host at these paths',
    problems: [...reasons]
      .map(([path, reason]) => ({ path, reason }))
      .sort((a, b) => comparePaths(a.path, b.path)),
    hint: 'Leave them out with --ignore GLOB, or keep both sides with "whatif commit --merge".',
  };
}

/** By deleted path, a new file that has its content or its name: a move by cp and rm, or an edited one. */
async function likelyMoves(
  deleted: View<Version>,
  arrivals: Iterable<Version>,
  monitor: ProgressMonitor,
): Promise<Map<string, string>> {
  const bySize = new Map<number, Version[]>();
  const byName = new Map<string, string>();
  for (const arrival of arrivals) {
    const { path, stat } = arrival;
    if (stat.type !== 'file' || stat.size === 0) continue;
    addTo(bySize, stat.size, arrival);
    if (!TOOLS_OWN.test(withSlashes(path))) byName.set(nameOf(path), path);
  }
  const moves = new Map<string, string>();
  const candidates: { from: Version; to: Version }[] = [];
  if (bySize.size === 0) return moves;
  for (const from of deleted.filter(({ stat }) => stat.type === 'file')) {
    const namesake = byName.get(nameOf(from.path));
    if (namesake !== undefined) moves.set(from.path, namesake);
    for (const to of bySize.get(from.stat.size)?.slice(0, MOST_TRIES) ?? [])
      candidates.push({ from, to });
  }
  const copies = await withSameContent(candidates, ({ from, to }) => [from.file, to.file], monitor);
  for (const { from, to } of copies) moves.set(from.path, to.path);
  return moves;
}

/** The moves of which the format carries only one end. `carried` is what it has of `all`. */
export async function halfMovesIn(
  all: View<Pair>,
  carried: View<Pair>,
  monitor: ProgressMonitor,
): Promise<Hazard> {
  const moves = [...all.filter(({ change }) => change.movedFrom !== undefined)];
  const ends = new Set(moves.flatMap(({ change }) => [change.path, change.movedFrom]));
  const atEnds = moves.length > 0 ? [...carried.filter((pair) => ends.has(pathOf(pair)))] : [];
  const touched = new Set(atEnds.map(pathOf));
  const brought = new Set(atEnds.flatMap(({ next }) => next?.path ?? []));
  const leftOut = new View(() =>
    joinSorted(all, carried, (a, b) => comparePaths(pathOf(a), pathOf(b))),
  ).flatMap(([pair, held]) => (pair?.next && !held ? [pair.next] : []));
  const deleted = carried.flatMap(({ old, next }) => (old && !next ? [old] : []));
  const departures = await likelyMoves(deleted, leftOut, monitor);

  const problems: Problem[] = [];
  for (const { change, next } of moves) {
    const { path, movedFrom } = change;
    if (movedFrom === undefined || !hasContent(next?.stat)) continue;
    if (!brought.has(path) && touched.has(movedFrom)) departures.set(movedFrom, path);
    else if (brought.has(path) && !touched.has(movedFrom))
      problems.push({ path, reason: `moved from ${quotePath(movedFrom)}, and only copied` });
    // Its content is safe where it was moved to.
    else if (brought.has(path)) departures.delete(movedFrom);
  }
  for (const [path, to] of departures)
    problems.push({ path, reason: `moved to ${quotePath(to)}, and only deleted` });
  return {
    effect: 'carries only half of these moves',
    problems,
    hint: 'Leave them out with --ignore GLOB, or use --format script.',
  };
}
