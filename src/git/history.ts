// What became of each repository's history: its refs, its new commits, and those that are lost.
import { tailOf, withSlashes } from '../base/paths.js';
import type { Change, ChangeSet } from '../tree/model.js';
import type { Changes } from '../tree/stream.js';
import { isId, readRefs, type Refs } from './refs.js';
import { findRefChanges, Repository } from './repository.js';
import { type RepositorySide, withBothSides } from './sides.js';

export const MOST_COMMITS = 1000;
const MOST_REPOSITORIES = 10;

export interface GitCommit {
  id: string;
  /** The author's time and the subject, which a rebase keeps. */
  time: string;
  subject: string;
}

export interface GitHistory {
  /** The .git directory. */
  repository: string;
  /** The changes of the files that hold its refs. */
  changes: Change[];
  old: Refs;
  next: Refs;
  /** Both are empty if git cannot read the objects. */
  made: GitCommit[];
  lost: GitCommit[];
}

/** The commits that `tips` reach and `others` do not, newest first. */
async function listCommits(
  scratch: RepositorySide,
  tips: readonly string[],
  others: ReadonlySet<string>,
): Promise<GitCommit[]> {
  if (tips.length === 0) return [];
  const text = await scratch.git(
    ['rev-list', '--stdin', `--max-count=${MOST_COMMITS}`, '--format=%H %at %<(200,trunc)%s'],
    [...tips, ...[...others].map((id) => `^${id}`)],
  );
  return [...text.matchAll(/^([0-9a-f]{40,64}) (\d*) ([^\n]*)/gm)].map(
    ([, id = '', time = '', subject = '']) => ({ id, time, subject: subject.trimEnd() }),
  );
}

function tipsOf({ values, stashes }: Refs, counts: (name: string) => boolean): string[] {
  const ids = [...values]
    .filter(([name, value]) => counts(name) && isId(value))
    .map(([, id]) => id);
  return [...new Set([...ids, ...stashes.keys()])];
}

/** A remote has the commits of its own branches, whatever becomes of them here. */
const isLocal = (name: string): boolean => !name.startsWith('refs/remotes/');

async function readCommits(
  scratch: RepositorySide,
  old: Refs,
  next: Refs,
): Promise<Pick<GitHistory, 'made' | 'lost'>> {
  const oldTips = new Set(tipsOf(old, () => true));
  const nextTips = new Set(tipsOf(next, () => true));
  // The commits of a new stash, and of a popped one, are not worth naming.
  const isCommitted = (name: string): boolean => isLocal(name) && name !== 'refs/stash';
  const noStashes = new Map<string, string>();
  const arriving = tipsOf({ ...next, stashes: noStashes }, isCommitted).filter(
    (id) => !oldTips.has(id),
  );
  const leaving = tipsOf({ ...old, stashes: noStashes }, isCommitted).filter(
    (id) => !nextTips.has(id),
  );
  // git may fail on one of the tips. The refs are still worth reporting.
  const [made, lost] = await Promise.all([
    listCommits(scratch, arriving, oldTips).catch(() => []),
    listCommits(scratch, leaving, nextTips).catch(() => []),
  ]);
  return { made, lost };
}

const readHistory = (repository: Repository, changes: Change[]): Promise<GitHistory | undefined> =>
  withBothSides(repository, async (sides) => {
    // A deleted repository has its own reason among the impacts.
    if (!sides.next.exists) return undefined;
    const [old, next] = await Promise.all([readRefs(sides.old), readRefs(sides.next)]);
    const commits = await readCommits(sides.next, old, next);
    return { repository: repository.directory, changes, old, next, ...commits };
  });

async function readHistories(
  set: Pick<ChangeSet, 'directory'>,
  changes: Changes,
): Promise<GitHistory[]> {
  const found = [...(await findRefChanges(changes))].slice(0, MOST_REPOSITORIES);
  const histories: GitHistory[] = [];
  for (const [directory, ofRefs] of found) {
    const repository = new Repository(directory, set, changes);
    const history = await readHistory(repository, ofRefs).catch(() => undefined);
    if (history) histories.push(history);
  }
  return histories;
}

/** The impacts and the findings of one list of changes both ask. */
const known = new WeakMap<Changes, Promise<GitHistory[]>>();

/** Leaves out a repository whose refs are too many, or that the host's git cannot read. */
export function historiesOf(
  set: Pick<ChangeSet, 'directory'>,
  changes: Changes,
): Promise<GitHistory[]> {
  const histories = known.get(changes) ?? readHistories(set, changes);
  known.set(changes, histories);
  return histories;
}

/** The files of the refs that pointed at lost commits. */
export function changesLosingCommits({ repository, changes, old, lost }: GitHistory): Change[] {
  const ids = new Set(lost.map(({ id }) => id));
  if (ids.size === 0) return [];
  const nameOf = ({ path }: Change): string => withSlashes(tailOf(path, repository));
  const loose = changes.filter((change) => ids.has(old.values.get(nameOf(change)) ?? ''));
  if (loose.length > 0) return loose;
  // The ref was packed or in a reftable, or is an annotated tag, whose id is not its commit's.
  return changes.filter((change) =>
    /^(packed-refs$|reftable\/tables\.list$|refs\/tags\/)/.test(nameOf(change)),
  );
}
