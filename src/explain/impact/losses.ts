// Judges the changes that delete or overwrite content.
import { addTo } from '../../base/lists.js';
import { childOf, parentOf, tailOf, withSlashes } from '../../base/paths.js';
import { forEachYielding, type ProgressMonitor } from '../../base/progress.js';
import { repositoryFinder } from '../../base/fs/project.js';
import { type Change, originOf, removesDirectory, type WithBefore } from '../../tree/model.js';
import { type Assessment, isAtLeast } from './levels.js';
import { GENERATED, MASS_DELETION, VERDICTS } from './rules.js';
import { type GitStatus, gitStatuses } from '../../git/status.js';

const IN_GIT_DIRECTORY = /^(.*\/\.git)\/(.+)/s;

const BY_STATUS: Record<GitStatus | 'generated', [deleted: Assessment, overwritten: Assessment]> = {
  tracked: [VERDICTS.deleted, VERDICTS.tracked],
  uncommitted: [VERDICTS.uncommittedDeleted, VERDICTS.uncommittedOverwritten],
  untracked: [VERDICTS.untrackedDeleted, VERDICTS.untrackedOverwritten],
  ignored: [VERDICTS.ignoredDeleted, VERDICTS.overwritten],
  generated: [VERDICTS.generated, VERDICTS.generated],
  unknown: [VERDICTS.unknown, VERDICTS.unknown],
};

interface Losses {
  /** By host path, the files and symlinks whose content is nowhere after the commit. */
  lost: Map<string, WithBefore>;
  /** The .git directories that get a new pack. */
  repacked: Set<string>;
}

async function findLosses(changes: readonly Change[]): Promise<Losses> {
  const lost = new Map<string, WithBefore>();
  const repacked = new Set<string>();
  const moved: string[] = [];
  await forEachYielding(changes, (change) => {
    if (change.movedFrom !== undefined) moved.push(change.movedFrom);
    if (change.kind === 'added') {
      const gitDirectory =
        change.path.endsWith('.pack') && IN_GIT_DIRECTORY.exec(withSlashes(change.path))?.[1];
      if (gitDirectory) repacked.add(gitDirectory);
    } else if (change.kind !== 'metadata' && change.kind !== 'renamed') {
      const { type } = change.before;
      if (type === 'file' || type === 'symlink') lost.set(originOf(change), change);
    }
  });
  await forEachYielding(moved, (path) => lost.delete(path));
  return { lost, repacked };
}

/** For a change that loses content: whether it does more than overwrite it. */
const isDeleted = (change: Change | undefined): boolean =>
  change !== undefined && change.kind !== 'modified';

/** Undefined unless the path is in a .git directory. */
function judgeGitFile(
  path: string,
  change: Change,
  { lost, repacked }: Losses,
): Assessment | undefined {
  const [, gitDirectory, name = ''] = IN_GIT_DIRECTORY.exec(withSlashes(path)) ?? [];
  if (gitDirectory === undefined) return undefined;
  const head = childOf(path.slice(0, gitDirectory.length), 'HEAD');
  if (isDeleted(lost.get(head))) return VERDICTS.repositoryDeleted;
  const isHistory = /^(objects|refs|packed-refs)\b/.test(name);
  const losesHistory = isHistory && isDeleted(change) && !repacked.has(gitDirectory);
  return losesHistory ? VERDICTS.deleted : VERDICTS.bookkeeping;
}

async function markMassDeletion(verdicts: Map<Change, Assessment>): Promise<void> {
  let deletions = 0;
  await forEachYielding(verdicts, ([change, { impact }]) => {
    if (isDeleted(change) && impact !== 'low') deletions++;
  });
  if (deletions < MASS_DELETION) return;
  await forEachYielding(verdicts, ([change, verdict]) => {
    if (verdict === VERDICTS.deleted) verdicts.set(change, VERDICTS.massDeletion);
  });
}

/**
 * A deleted directory matters as much as the least of the files in it, since the others stand out
 * by themselves. An empty one goes with its parent.
 */
async function judgeDirectories(
  changes: readonly Change[],
  verdicts: Map<Change, Assessment>,
): Promise<void> {
  const removed = new Map(
    changes.filter(removesDirectory).map((change) => [originOf(change), change]),
  );
  if (removed.size === 0) return;
  const parent = (change: Change): Change | undefined => removed.get(parentOf(originOf(change)));
  const least = new Map<Change, Assessment>();
  await forEachYielding(verdicts, ([change, verdict]) => {
    for (let directory = parent(change); directory; directory = parent(directory)) {
      const known = least.get(directory);
      if (known && isAtLeast(verdict.impact, known.impact)) break;
      least.set(directory, verdict);
    }
  });
  await forEachYielding(removed.values(), (change) => {
    const verdict = least.get(change) ?? verdicts.get(parent(change) ?? change);
    if (verdict) verdicts.set(change, verdict);
  });
}

/** Leaves out the changes that lose nothing, and those that are `exempt`. */
export async function judgeLosses(
  changes: readonly Change[],
  exempt: (path: string) => boolean,
  monitor: ProgressMonitor,
): Promise<Map<Change, Assessment>> {
  const losses = await findLosses(changes);
  const { lost } = losses;
  const verdicts = new Map<Change, Assessment>();
  const findRepository = repositoryFinder();
  const byRepository = new Map<string, WithBefore[]>();

  await forEachYielding(lost, ([path, change]) => {
    if (exempt(path)) return;
    const asGitFile = judgeGitFile(path, change, losses);
    if (asGitFile) {
      verdicts.set(change, asGitFile);
      return;
    }
    const root = findRepository(parentOf(path));
    if (root === undefined)
      verdicts.set(change, isDeleted(change) ? VERDICTS.deleted : VERDICTS.overwritten);
    else if (isDeleted(lost.get(childOf(childOf(root, '.git'), 'HEAD'))))
      verdicts.set(change, VERDICTS.repositoryDeleted);
    else addTo(byRepository, root, change);
  });
  for (const [root, inside] of byRepository) {
    const statuses = await gitStatuses(root, inside, (path) => lost.has(path), monitor);
    await forEachYielding(statuses, ([change, status]) => {
      const isGenerated =
        status === 'ignored' && GENERATED.test(withSlashes(tailOf(originOf(change), root)));
      const [deleted, overwritten] = BY_STATUS[isGenerated ? 'generated' : status];
      verdicts.set(change, isDeleted(change) ? deleted : overwritten);
    });
  }
  await markMassDeletion(verdicts);
  await judgeDirectories(changes, verdicts);
  return verdicts;
}
