// --idempotent: compares what is there after one run with what is there after two.
import { comparePaths } from '../base/paths.js';
import { withSameContent } from '../base/fs/batch.js';
import type { ProgressMonitor } from '../base/progress.js';
import { Spool, SPOOL_LIMITS } from '../base/fs/spool.js';
import { sameShape } from '../base/fs/stat.js';
import { counted } from '../base/text/units.js';
import { type Pair, pairsAsRecorded } from '../explain/diff/pairs.js';
import type { Change } from '../tree/model.js';
import type { StreamedSet } from '../tree/stream.js';
import { chunksOf, joinSorted, View } from '../base/stream.js';
import type { Choice } from '../tree/select.js';
import type { Version } from '../tree/version.js';
import { essential, violationAt } from './effects.js';
import { type Verdict, verdictOn } from './model.js';
import type { Landmarks } from './names.js';
import { outsideHint } from './rules.js';

/** One path after the first run (`old`) and after the second (`next`). */
type RunDifference = Pick<Pair, 'change' | 'old' | 'next'>;

export const idempotenceVerdict = (
  status: Verdict['status'],
  message: string,
  more?: Partial<Verdict>,
): Verdict => verdictOn('idempotent', '--idempotent', status, message, more);

function changeBetween(path: string, old?: Version, next?: Version): Change | undefined {
  if (!old) return next && { path, kind: 'added', after: next.stat };
  if (!next) return { path, kind: 'deleted', before: old.stat };
  if (old.file === next.file) return undefined;
  const kind = old.stat.type === next.stat.type ? 'modified' : 'replaced';
  return { path, kind, before: old.stat, after: next.stat };
}

/** The paths at which the two results may differ. */
function* candidates(afterOne: Iterable<Pair>, afterTwo: Iterable<Pair>): Generator<RunDifference> {
  const byPath = (a: Pair, b: Pair): number => comparePaths(a.change.path, b.change.path);
  for (const [one, two] of joinSorted(afterOne, afterTwo, byPath)) {
    // Each set tells how it differs from the host. Where it is silent, it has the host's version.
    const old = one ? one.next : two?.old;
    const next = two ? two.next : one?.old;
    const change = changeBetween((one ?? two).change.path, old, next);
    if (change) yield { change, old, next };
  }
}

/** Leaves out what the second run only wrote again as it was. */
async function withoutRewrites(
  differences: readonly RunDifference[],
  monitor: ProgressMonitor,
): Promise<RunDifference[]> {
  const unchanged = new Set<RunDifference>();
  const toCompare: { difference: RunDifference; files: [string, string] }[] = [];
  for (const difference of differences) {
    const { old, next } = difference;
    if (!old || !next || !sameShape(old.stat, next.stat)) continue;
    if (old.stat.type === 'file') toCompare.push({ difference, files: [old.file, next.file] });
    else unchanged.add(difference);
  }
  const equal = await withSameContent(toCompare, ({ files }) => files, monitor);
  for (const { difference } of equal) unchanged.add(difference);
  return differences.filter((difference) => !unchanged.has(difference));
}

export async function judgeSecondRun(
  first: StreamedSet,
  second: StreamedSet,
  filters: Choice,
  landmarks: Landmarks,
  monitor: ProgressMonitor,
): Promise<Verdict> {
  const afterOne = await pairsAsRecorded(first, first.changes);
  const afterTwo = await pairsAsRecorded(second, second.changes);
  const differences = new Spool<RunDifference>({
    directory: first.directory,
    held: SPOOL_LIMITS.run,
  });
  for (const chunk of chunksOf(candidates(afterOne, afterTwo), SPOOL_LIMITS.window))
    for (const difference of await withoutRewrites(chunk, monitor)) differences.push(difference);
  const violations = essential(View.of(differences.finish()), ({ change }) => change, filters)
    .map((difference) => violationAt(difference, landmarks))
    .toStream();
  if (violations.length === 0)
    return idempotenceVerdict('passed', 'a second run changed no content');
  return idempotenceVerdict(
    'failed',
    `a second run changed ${counted(violations.length, 'path')}`,
    {
      violations,
      hint: outsideHint(violations, landmarks),
    },
  );
}
