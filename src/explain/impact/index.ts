// How much each change matters, and why. The rules themselves are in rules.ts.
import { byParent, isBelow, isWithin, withSlashes } from '../../base/paths.js';
import type { ProgressMonitor } from '../../base/progress.js';
import { projectOf } from '../../base/fs/project.js';
import { isDirectory } from '../../base/fs/stat.js';
import {
  type ChangedRepositories,
  type ChangesPlace,
  repositoriesOf,
} from '../../git/history/changed.js';
import type { Change } from '../../tree/model.js';
import type { Changes } from '../../tree/stream.js';
import { CACHES } from '../../base/caches.js';
import { Places } from '../../base/places.js';
import { judgePackageFiles } from '../findings/packages/owners.js';
import { judgeDatabases } from '../sqlite/compare.js';
import { cacheTestFor, isBareTimestamp, isExpendableRecord } from './bookkeeping.js';
import { checkoutTest } from './clones.js';
import { BuildOutput } from './generated.js';
import { type Assessment, higherOf } from './levels.js';
import { judgeLosses } from './losses.js';
import { PathJudge } from './paths.js';
import { judgeRepositories } from './repositories.js';
import { ATTRIBUTE_RULES, INSTALLED_PACKAGES, VERDICTS } from './rules.js';
import { AGENT, AGENT_SETTINGS } from './runners.js';
import { isIdle, readsAsAgentSettings } from './settings.js';

export { type Assessment, type Impact, IMPACTS, isAtLeast } from './levels.js';
export { type ChangeRecord, changeRecord } from './records.js';
export { isBookkeeping } from './bookkeeping.js';
export { redactLine, secretFileTest } from '../../base/secrets/redact.js';

/** Takes only the changes that were assessed. */
export type Assess = (change: Change) => Assessment;

/** A folder runs nothing and holds no key. The files in it are changes of their own. */
const isMereFolder = ({ kind, before, after }: Change): boolean =>
  kind === 'deleted'
    ? isDirectory(before)
    : kind === 'added' && isDirectory(after) && !(after.mode & 0o002);

const losesHalf = ({ before, after }: Change): boolean =>
  (after?.size ?? 0) < (before?.size ?? 0) / 2;

/** In a clone, only what an agent or an editor takes up unasked counts. */
const actsInClone = ({ path }: Change, rule: Assessment): boolean =>
  rule === AGENT || withSlashes(path).endsWith('/tasks.json');

/**
 * Gives a function that finds the rule for a change, or "idle" if it changes only what does not
 * matter in a file that has one.
 */
function ruleFinder(
  changed: ChangedRepositories,
  paths: PathJudge,
  isCache: (path: string) => boolean,
): (change: Change) => Assessment | 'idle' | undefined {
  const isCheckedOut = checkoutTest(changed);
  const byContent = (change: Change, named?: Assessment): Assessment | 'idle' | undefined => {
    const rule = named ?? (readsAsAgentSettings(changed.set, change) ? AGENT : undefined);
    if (!rule) return undefined;
    if (isIdle(changed.set, change, rule)) return 'idle';
    const isStock =
      !actsInClone(change, rule) && !paths.isInPlace(change.path) && isCheckedOut(change);
    return isStock ? undefined : rule;
  };
  // A change is asked about several times, and its file is read only once.
  const known = new Map<string, Assessment | 'idle' | undefined>();
  return (change) => {
    const rule = paths.of(change);
    const name = withSlashes(change.path);
    if (
      !rule &&
      (!AGENT_SETTINGS.names.test(name) || INSTALLED_PACKAGES.test(name) || isCache(change.path))
    )
      return undefined;
    if (isBareTimestamp(change)) return undefined;
    if (change.kind !== 'added' && change.kind !== 'modified') return rule;
    if (!known.has(name)) known.set(name, byContent(change, rule));
    return known.get(name);
  };
}

/** `cwd` is where the command ran. Give it the changes that would be committed together. */
export async function assess(
  changes: Changes,
  cwd: string,
  monitor: ProgressMonitor,
  set: ChangesPlace,
): Promise<Assess> {
  const project = projectOf(cwd);
  const caches = new Places(CACHES.map((place) => [place, true]));
  const isCache = cacheTestFor(project);
  const changed = await repositoriesOf(set, changes);
  const paths = new PathJudge(project, changed.gitDirectoryOf);
  const ruleOf = ruleFinder(changed, paths, isCache);
  const output = new BuildOutput(project);
  const inPackage = await judgePackageFiles(set, changes);
  const known = (change: Change): Assessment | undefined =>
    output.byFolder(change.path) === 'yes' ? undefined : inPackage(change);
  const isUnmissed = (path: string): boolean =>
    isCache(path) || output.byFolder(path) === 'yes' || isExpendableRecord(path, false);
  const inDatabase = await judgeDatabases(set, changes, isUnmissed, monitor);
  const context = { ...monitor, project, isCache, output, known, inDatabase };
  const lossOf = await judgeLosses(changed, context);
  const inGit = await judgeRepositories(changed, paths, isCache);

  const byLocation = (path: string): Assessment => {
    if (isCache(path)) return VERDICTS.cache;
    return isWithin(path, project) ? VERDICTS.harmless : VERDICTS.outside;
  };
  // Undefined for a directory that has the project or a cache somewhere below it.
  const byParentLocation = byParent((directory) =>
    caches.below(directory) || isBelow(project, directory) ? undefined : byLocation(directory),
  );

  return (change) => {
    const rule = ruleOf(change);
    const loss =
      rule === 'idle' && !losesHalf(change)
        ? undefined
        : (inGit(change) ??
          lossOf(change) ??
          inDatabase(change) ??
          (change.before ? undefined : inPackage(change)));
    // A deleted folder that had files goes by their rule, and so stands with them.
    if (typeof rule === 'object' && loss?.kind !== 'stock' && (!isMereFolder(change) || loss))
      return rule;
    const { path, origin } = change;
    let verdict = byParentLocation(path) ?? byLocation(path);
    if (origin !== undefined) verdict = higherOf(verdict, byLocation(origin));
    const attributeRule = ATTRIBUTE_RULES.find(({ applies }) => applies(change));
    return higherOf(attributeRule, higherOf(loss, verdict));
  };
}
