// How much each change matters, and why. The rules themselves are in rules.ts.
import { isBelow, isWithin, withSlashes } from '../../base/paths.js';
import type { ProgressMonitor } from '../../base/progress.js';
import { projectOf } from '../../base/fs/project.js';
import { changesLosingCommits, historiesOf } from '../../git/history.js';
import type { Change, ChangeSet } from '../../tree/model.js';
import type { Changes } from '../../tree/stream.js';
import { byParent } from '../../base/by-parent.js';
import { type Assessment, higherOf } from './levels.js';
import { judgeLosses } from './losses.js';
import { CACHES } from '../../base/caches.js';
import { Places } from '../../base/places.js';
import { ATTRIBUTE_RULES, INSTALLED_PACKAGES, PATH_RULES, VERDICTS } from './rules.js';

export { type Assessment, type Impact, IMPACTS, isAtLeast } from './levels.js';
export { type ChangeRecord, changeRecord } from './records.js';
export { isBookkeeping } from './bookkeeping.js';
export { redactLine, secretFileTest } from '../../base/secrets/redact.js';

/** Takes only the changes that were assessed. */
export type Assess = (change: Change) => Assessment;

/** One test for all rules, since nearly every path fails it. */
const ANY_RULE = new RegExp(PATH_RULES.flatMap(({ anywhere }) => anywhere?.source ?? []).join('|'));

/** For a directory that a rule looks into wherever it is, a file in it that the rule would find. */
const TYPICAL_CONTENTS: [directory: RegExp, file: string][] = [
  [/(\/\.git|(\.git|\/\.bare)\/hooks)$/, '/.git/hooks/any'],
  [/\/\.(claude|codex|cursor|gemini)(\/(hooks|commands|agents|skills))?$/, '/.claude/hooks/any'],
  [/\/\.vscode$/, '/.vscode/tasks.json'],
  [/\/\.github(\/workflows)?$/, '/.github/workflows/any'],
];

function ruleForName(name: string): Assessment | undefined {
  if (!ANY_RULE.test(name) || INSTALLED_PACKAGES.test(name)) return undefined;
  return PATH_RULES.find((rule) => rule.anywhere?.test(name));
}

function ruleForContents(directory: string): Assessment | undefined {
  for (const [pattern, file] of TYPICAL_CONTENTS)
    if (pattern.test(directory)) return ruleForName(directory.replace(pattern, file));
  return undefined;
}

/** Gives a function that finds the rule for a change's path, or for its old path. */
function pathJudge(): (change: Change) => Assessment | undefined {
  const places = new Places(
    PATH_RULES.flatMap((rule) => rule.places.map((place): [string, Assessment] => [place, rule])),
  );
  const judge = (path: string, movesContents: boolean): Assessment | undefined => {
    const name = withSlashes(path);
    const own = places.at(path) ?? ruleForName(name);
    if (own || !movesContents) return own;
    return places.below(path) ?? ruleForContents(name);
  };
  return ({ path, origin, kind, before, after }) => {
    // These change all that is below them, with no change of its own to judge.
    const movesContents =
      kind === 'renamed' || after?.type === 'symlink' || before?.type === 'symlink';
    const rule = judge(path, movesContents);
    return rule || origin === undefined ? rule : judge(origin, movesContents);
  };
}

/** The changes of refs after which commits are no longer reachable. */
async function losingCommits(
  set: Pick<ChangeSet, 'directory'>,
  changes: Changes,
): Promise<Change[]> {
  const histories = await historiesOf(set, changes);
  return histories.flatMap(changesLosingCommits);
}

/**
 * `cwd` is where the command ran. Give it the changes that would be committed together: their
 * number counts. Only with their `set` can it read new refs, and so find lost commits.
 */
export async function assess(
  changes: Changes,
  cwd: string,
  monitor: ProgressMonitor = {},
  set?: Pick<ChangeSet, 'directory'>,
): Promise<Assess> {
  const project = projectOf(cwd);
  const byPath = pathJudge();
  const caches = new Places(CACHES.map((place) => [place, true]));
  // Someone who works inside a cache directory has more than a cache there.
  const worksInCache = caches.at(project) === true;
  const isCache = (path: string): boolean =>
    caches.at(path) === true && !(worksInCache && isWithin(path, project));
  const lossOf = await judgeLosses(changes, isCache, monitor);
  const lostRefs = (set ? await losingCommits(set, changes) : []).map(({ path }) => path);
  const losesCommits = new Set(lostRefs.filter((path) => !isCache(path)));

  const byLocation = (path: string): Assessment => {
    if (isCache(path)) return VERDICTS.cache;
    return isWithin(path, project) ? VERDICTS.harmless : VERDICTS.outside;
  };
  // Undefined for a directory that has the project or a cache somewhere below it.
  const byParentLocation = byParent((directory) =>
    caches.below(directory) || isBelow(project, directory) ? undefined : byLocation(directory),
  );

  return (change) => {
    const rule = byPath(change);
    if (rule) return rule;
    const { path, origin } = change;
    let verdict = byParentLocation(path) ?? byLocation(path);
    if (origin !== undefined) verdict = higherOf(verdict, byLocation(origin));
    verdict = higherOf(
      losesCommits.size > 0 && losesCommits.has(path) ? VERDICTS.commitsLost : lossOf(change),
      verdict,
    );
    const attributeRule = ATTRIBUTE_RULES.find(({ applies }) => applies(change));
    return higherOf(attributeRule, verdict);
  };
}
