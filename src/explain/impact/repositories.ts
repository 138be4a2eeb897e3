// Judges what changes do inside git's own directories: to history, stashes and linked work trees.
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { childOf, withSlashes } from '../../base/paths.js';
import { raw } from '../../base/text/bytes.js';
import { quotePath } from '../../base/text/quote.js';
import { blobId, hashOfId } from '../../git/blob.js';
import type { ChangedRepositories } from '../../git/history/changed.js';
import { netEdits } from '../../git/history/edits.js';
import { type GitHistory, hasHead, historyOf, topOf, workFiles } from '../../git/history/index.js';
import { type Edit, SYMLINK } from '../../git/history/reader.js';
import { REF_FILE, type Refs, STASH } from '../../git/history/refs.js';
import { workTreeOf } from '../../git/layout.js';
import type { Repository } from '../../git/repository.js';
import { Staged } from '../../git/status.js';
import { type Change, losesVersion } from '../../tree/model.js';
import type { Assessment } from './levels.js';
import type { PathJudge } from './paths.js';
import { INSTALLED_PACKAGES, VERDICTS } from './rules.js';

/** By the name of a changed file in the git directory. */
type ByName = Map<string, Assessment>;

/** The rule for a file in a commit: the one that it falls under once that is checked out. */
export const ruleForEdit = (paths: PathJudge, top: string, { name, next }: Edit) =>
  paths.at(join(top, name), next?.mode === SYMLINK);

/** The changed files that hold these refs: their own, or else those that hold all refs. */
function filesOf({ changes }: Repository, refs: readonly string[]): string[] {
  const all = [...changes.keys()].filter((name) => REF_FILE.test(name));
  const shared = all.filter((name) => /^packed-refs$|(^|\/)tables\.list$/.test(name));
  return refs.flatMap((ref) => {
    const own = all.filter((name) => name === ref || name === `logs/${ref}`);
    return [own, shared, all].find((names) => names.length > 0) ?? [];
  });
}

const refsAt = ({ values }: Refs, counts: (id: string, name: string) => boolean): string[] =>
  [...values].flatMap(([name, id]) => (counts(id, name) ? name : []));

function judgeHistory(history: GitHistory, paths: PathJudge, verdicts: ByName): void {
  const { repository, old, next, made, lostTips, lostObjects, failure } = history;
  const blame = (names: Iterable<string>, verdict: Assessment): void => {
    for (const name of names) verdicts.set(name, verdict);
  };
  // From the least to the worst, since the last one stays.
  const top = topOf(repository);
  for (const edit of netEdits(made)) {
    const rule = ruleForEdit(paths, top, edit);
    if (!rule) continue;
    // An annotated tag has an id of its own.
    const ids = new Set(made.map(({ id }) => id));
    const moved = refsAt(
      next,
      (id, name) =>
        ids.has(id) ||
        (!/^(HEAD$|refs\/(heads|remotes)\/)/.test(name) && id !== old.values.get(name)),
    );
    const reason = `commits ${quotePath(edit.name)}: ${rule.reason}`;
    blame(filesOf(repository, moved), { impact: rule.impact, reason, kind: 'commit' });
    break;
  }
  for (const [name, change] of failure === undefined ? [] : repository.changes) {
    const losesObjects = losesVersion(change) && name.startsWith('objects/');
    if (losesObjects || REF_FILE.test(name)) verdicts.set(name, VERDICTS.historyUnknown);
  }
  if ([...old.stashes.keys()].some((id) => lostTips.has(id)))
    blame(filesOf(repository, [STASH]), VERDICTS.stashLost);
  const losing = refsAt(old, (id, name) => name !== STASH && lostTips.has(id));
  blame(filesOf(repository, losing), VERDICTS.commitsLost);
  blame(lostObjects, VERDICTS.objectsLost);
}

/** Whether an index that is deleted has a version of a file that neither HEAD nor its work tree has. */
async function losesStaged(
  changed: ChangedRepositories,
  repository: Repository,
  folder: string,
): Promise<boolean> {
  const staged = await Staged.read(repository, folder);
  const names = [...(await staged.uncommitted())];
  const top = workTreeOf(join(repository.directory, folder, 'index'));
  const files = top === undefined ? undefined : await workFiles(changed, top, names);
  return names.some((name) => {
    const [id = '', bytes] = [staged.files.get(name)?.id, files?.get(name)];
    return !bytes || blobId(bytes, hashOfId(id)) !== id;
  });
}

/** Whether a linked work tree that the repository forgets is still there afterwards. */
async function staysBehind(changed: ChangedRepositories, own: string): Promise<boolean> {
  const top = workTreeOf(childOf(own, 'index'));
  const link = top === undefined ? '' : childOf(top, '.git');
  return existsSync(raw(link)) && !(await changed.changesAt(new Set([link]))).has(link);
}

async function judgeRecords(
  changed: ChangedRepositories,
  repository: Repository,
  verdicts: ByName,
): Promise<void> {
  for (const [name, change] of repository.changes) {
    if (name === 'objects/info/alternates' && losesVersion(change))
      verdicts.set(name, VERDICTS.objectsLost);
    const [, folder = '', file] = /^(worktrees\/[^/]+\/)?(index|gitdir)$/.exec(name) ?? [];
    if (change.kind !== 'deleted') continue;
    if (file === 'index' && (await losesStaged(changed, repository, folder).catch(() => true)))
      verdicts.set(name, VERDICTS.stagedLost);
    if (file === 'gitdir' && (await staysBehind(changed, join(repository.directory, folder))))
      verdicts.set(name, VERDICTS.workTreeOrphaned);
  }
}

/** Not those that are deleted, nor those that a package manager keeps for itself. */
export const ownRepositories = (
  { all }: ChangedRepositories,
  isCache: (path: string) => boolean,
): Repository[] =>
  [...all.values()].filter(
    (one) =>
      hasHead(one, 'next') &&
      !isCache(one.directory) &&
      !INSTALLED_PACKAGES.test(withSlashes(one.directory)),
  );

/** Gives a function that has a verdict only where it is high. */
export async function judgeRepositories(
  changed: ChangedRepositories,
  paths: PathJudge,
  isCache: (path: string) => boolean,
): Promise<(change: Change) => Assessment | undefined> {
  const byPath = new Map<string, Assessment>();
  for (const repository of ownRepositories(changed, isCache)) {
    const { directory } = repository;
    const verdicts: ByName = new Map();
    await judgeRecords(changed, repository, verdicts);
    judgeHistory(await historyOf(repository, changed), paths, verdicts);
    for (const [name, verdict] of verdicts) byPath.set(join(directory, name), verdict);
    // What a renamed folder carries along is no change of its own.
    const [any] = verdicts.values();
    for (const rename of changed.renames.get(directory) ?? [])
      if (any) byPath.set(changed.hostPathOf(rename), any);
  }
  return byPath.size === 0 ? () => undefined : (change) => byPath.get(changed.hostPathOf(change));
}
