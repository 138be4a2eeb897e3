// How much each change matters, and why. The rules themselves are in rules.ts.
import { isBelow, isWithin } from '../../base/paths.js';
import type { ProgressMonitor } from '../../base/progress.js';
import { projectOf } from '../../fs/project.js';
import type { Change } from '../model.js';
import { byParent } from './by-parent.js';
import { type Assessment, isAtLeast } from './levels.js';
import { judgeLosses } from './losses.js';
import { Places, withSlashes } from './places.js';
import { ATTRIBUTE_RULES, CACHES, PATH_RULES, VERDICTS } from './rules.js';

export { type Assessment, type Impact, IMPACTS, isAtLeast } from './levels.js';
export { type ChangeRecord, changeRecord } from './records.js';

/** Takes only the very changes that were assessed. */
export type Assess = (change: Change) => Assessment;

const ANYWHERE = new RegExp(PATH_RULES.flatMap(({ anywhere }) => anywhere?.source ?? []).join('|'));
/** Directories that hold what a rule finds anywhere. */
const GIT_HOLDER = /\/\.git(\/hooks)?$/;

function pathJudge(): (change: Change) => Assessment | undefined {
  const places = new Places(
    PATH_RULES.flatMap((rule) => rule.places.map((place): [string, Assessment] => [place, rule])),
  );
  // Packages ship all kinds of files as examples, where nothing reads them.
  const anywhere = (name: string): Assessment | undefined =>
    ANYWHERE.test(name) && !name.includes('/node_modules/')
      ? PATH_RULES.find((rule) => rule.anywhere?.test(name))
      : undefined;
  const judge = (path: string, movesContents: boolean): Assessment | undefined => {
    const name = withSlashes(path);
    const own = places.at(path) ?? anywhere(name);
    return (
      own ??
      (movesContents
        ? (places.below(path) ??
          (GIT_HOLDER.test(name)
            ? anywhere(name.replace(GIT_HOLDER, '/.git/hooks/any'))
            : undefined))
        : undefined)
    );
  };
  return ({ path, origin, kind, before, after }) => {
    // These change all that is below them, with no change of its own to judge.
    const movesContents =
      kind === 'renamed' || after?.type === 'symlink' || before?.type === 'symlink';
    return (
      judge(path, movesContents) ??
      (origin === undefined ? undefined : judge(origin, movesContents))
    );
  };
}

const higher = (a: Assessment | undefined, b: Assessment): Assessment =>
  a && isAtLeast(a.impact, b.impact) ? a : b;

/** `cwd` is where the command ran. Give it the changes that would be committed together: their number counts. */
export async function assess(
  changes: readonly Change[],
  cwd: string,
  monitor: ProgressMonitor = {},
): Promise<Assess> {
  const project = projectOf(cwd);
  const byPath = pathJudge();
  const caches = new Places(CACHES.map((place) => [place, true]));
  // Someone who works inside a cache directory has more than a cache there.
  const worksInCache = caches.at(project) === true;
  const isCache = (path: string): boolean =>
    caches.at(path) === true && !(worksInCache && isWithin(path, project));
  const losses = await judgeLosses(changes, isCache, monitor);

  const placeOf = (path: string): Assessment =>
    isCache(path) ? VERDICTS.cache : isWithin(path, project) ? VERDICTS.harmless : VERDICTS.outside;
  // Undefined for a directory that has the project or a cache somewhere below it.
  const placeOfParent = byParent((directory) =>
    caches.below(directory) || isBelow(project, directory) ? undefined : placeOf(directory),
  );

  return (change) => {
    const { path, origin } = change;
    const here = placeOfParent(path) ?? placeOf(path);
    const plain = origin === undefined ? here : higher(here, placeOf(origin));
    return (
      byPath(change) ??
      higher(
        ATTRIBUTE_RULES.find((rule) => rule.applies(change)),
        higher(losses.get(change), plain),
      )
    );
  };
}
