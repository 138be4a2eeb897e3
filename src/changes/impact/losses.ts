// Judges the changes that delete or overwrite content.
import { childOf, parentOf } from '../../base/paths.js';
import { forEachYielding, type ProgressMonitor } from '../../base/progress.js';
import { repositoryFinder } from '../../fs/project.js';
import { type Change, originOf, removesDirectory } from '../model.js';
import { type Assessment, isAtLeast } from './levels.js';
import { withSlashes } from './places.js';
import { MASS_DELETION, VERDICTS } from './rules.js';
import { type Standing, standings } from './git-status.js';

const IN_GIT_DIRECTORY = /^(.*\/\.git)\/(.+)/s;

const BY_STANDING: Record<Standing, [deleted: Assessment, overwritten: Assessment]> = {
  tracked: [VERDICTS.deleted, VERDICTS.tracked],
  uncommitted: [VERDICTS.uncommittedDeleted, VERDICTS.uncommittedOverwritten],
  untracked: [VERDICTS.untrackedDeleted, VERDICTS.untrackedOverwritten],
  ignored: [VERDICTS.ignoredDeleted, VERDICTS.overwritten],
  generated: [VERDICTS.generated, VERDICTS.generated],
  unknown: [VERDICTS.unknown, VERDICTS.unknown],
};

/** Files and symlinks whose content is nowhere after the commit, and the .git directories that get a new pack. */
async function survey(
  changes: readonly Change[],
): Promise<{ lost: Map<string, Change>; repacked: Set<string> }> {
  const lost = new Map<string, Change>();
  const repacked = new Set<string>();
  const moved: string[] = [];
  await forEachYielding(changes, (change) => {
    const { kind, before, movedFrom, path } = change;
    if (movedFrom !== undefined) moved.push(movedFrom);
    if (kind === 'added' && path.endsWith('.pack'))
      repacked.add(IN_GIT_DIRECTORY.exec(withSlashes(path))?.[1] ?? '');
    if (
      kind !== 'metadata' &&
      kind !== 'renamed' &&
      (before?.type === 'file' || before?.type === 'symlink')
    )
      lost.set(originOf(change), change);
  });
  await forEachYielding(moved, (path) => lost.delete(path));
  return { lost, repacked };
}

/** A deleted directory matters as much as the least of the files in it, since the others stand out by themselves. An empty one goes with its parent. */
async function judgeDirectories(
  changes: readonly Change[],
  verdicts: Map<Change, Assessment>,
): Promise<void> {
  const removed = new Map(
    changes.filter(removesDirectory).map((change) => [originOf(change), change]),
  );
  const parent = (change: Change): Change | undefined => removed.get(parentOf(originOf(change)));
  const least = new Map<Change, Assessment>();
  await forEachYielding(removed.size > 0 ? verdicts : [], ([change, verdict]) => {
    for (
      let at = parent(change);
      at && (!least.has(at) || !isAtLeast(verdict.impact, (least.get(at) as Assessment).impact));
      at = parent(at)
    )
      least.set(at, verdict);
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
  const { lost, repacked } = await survey(changes);
  const verdicts = new Map<Change, Assessment>();
  const isDeleted = (change: Change | undefined): boolean =>
    change !== undefined && change.kind !== 'modified';
  const findRepository = repositoryFinder();
  const byRepository = new Map<string, Change[]>();

  await forEachYielding(lost, ([path, change]) => {
    if (exempt(path)) return;
    const [, gitDirectory, name = ''] = IN_GIT_DIRECTORY.exec(withSlashes(path)) ?? [];
    if (gitDirectory !== undefined) {
      const isGone = isDeleted(lost.get(childOf(path.slice(0, gitDirectory.length), 'HEAD')));
      const losesHistory =
        isDeleted(change) &&
        /^(objects|refs|packed-refs)\b/.test(name) &&
        !repacked.has(gitDirectory);
      return void verdicts.set(
        change,
        isGone
          ? VERDICTS.repositoryDeleted
          : losesHistory
            ? VERDICTS.deleted
            : VERDICTS.bookkeeping,
      );
    }
    const root = findRepository(parentOf(path));
    if (root === undefined)
      verdicts.set(change, isDeleted(change) ? VERDICTS.deleted : VERDICTS.overwritten);
    else if (isDeleted(lost.get(childOf(childOf(root, '.git'), 'HEAD'))))
      verdicts.set(change, VERDICTS.repositoryDeleted);
    else if (!byRepository.get(root)?.push(change)) byRepository.set(root, [change]);
  });
  for (const [root, inside] of byRepository) {
    await forEachYielding(
      await standings(root, inside, (path) => lost.has(path), monitor),
      ([change, standing]) => {
        verdicts.set(change, BY_STANDING[standing][isDeleted(change) ? 0 : 1]);
      },
    );
  }

  let deletions = 0;
  await forEachYielding(
    verdicts,
    ([change, { impact }]) => (deletions += Number(isDeleted(change) && impact !== 'low')),
  );
  if (deletions >= MASS_DELETION)
    await forEachYielding(
      verdicts,
      ([change, verdict]) =>
        verdict === VERDICTS.deleted && verdicts.set(change, VERDICTS.massDeletion),
    );
  await judgeDirectories(changes, verdicts);
  return verdicts;
}
