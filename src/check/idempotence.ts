// --idempotent: compares what is there after one run with what is there after two.
import { comparePaths } from '../base/paths.js';
import type { Version } from '../changes/diff/content.js';
import { type Pair, pairPaths } from '../changes/diff/pairs.js';
import type { Change, ChangeSet } from '../changes/model.js';
import type { Choice } from '../changes/select.js';
import { withSameContent } from '../fs/batch.js';
import { sameShape } from '../fs/stat.js';
import { counted } from '../text/units.js';
import { essential, findingFor } from './effects.js';
import { type Verdict, verdictOn } from './model.js';
import type { Places } from './names.js';
import { outsideHint } from './rules.js';

type Step = Omit<Pair, 'stale'>;

export const idempotenceVerdict = (
  status: Verdict['status'],
  message: string,
  more?: Partial<Verdict>,
): Verdict => verdictOn('idempotent', '--idempotent', status, message, more);

function stepBetween(path: string, old: Version | undefined, next: Version | undefined): Step {
  const kind = !old
    ? 'added'
    : !next
      ? 'deleted'
      : old.stat.type === next.stat.type
        ? 'modified'
        : 'replaced';
  return {
    change: { path, kind, before: old?.stat, after: next?.stat } as Change,
    old,
    next,
  };
}

/** Both sets tell how they differ from the host, so a path that only one names is the host's in the other. */
async function differences(first: ChangeSet, second: ChangeSet): Promise<Step[]> {
  const byPath = async (set: ChangeSet): Promise<Map<string, Pair>> =>
    new Map((await pairPaths(set, set.changes)).map((pair) => [pair.change.path, pair]));
  const [once, twice] = [await byPath(first), await byPath(second)];
  const steps = [...new Set([...once.keys(), ...twice.keys()])]
    .sort(comparePaths)
    .flatMap((path) => {
      const [a, b] = [once.get(path), twice.get(path)];
      const [old, next] = [a ? a.next : b?.old, b ? b.next : a?.old];
      return old?.file === next?.file ? [] : [stepBetween(path, old, next)];
    });
  const isAlike = ({ old, next }: Step): boolean =>
    old !== undefined && next !== undefined && sameShape(old.stat, next.stat);
  const files = steps.filter((step) => isAlike(step) && step.old?.stat.type === 'file');
  const same = await withSameContent(files, ({ old, next }) => [
    (old as Version).file,
    (next as Version).file,
  ]);
  return steps.filter(
    (step) => !isAlike(step) || (step.old?.stat.type === 'file' && !same.has(step)),
  );
}

export async function judgeSecondRun(
  first: ChangeSet,
  second: ChangeSet,
  filters: Choice,
  places: Places,
): Promise<Verdict> {
  const findings = essential(await differences(first, second), ({ change }) => change, filters).map(
    (step) => findingFor(step, places),
  );
  if (findings.length === 0) return idempotenceVerdict('passed', 'a second run changed no content');
  return idempotenceVerdict('failed', `a second run changed ${counted(findings.length, 'path')}`, {
    findings,
    hint: outsideHint(findings, places),
  });
}
