// What became of each repository's history: its refs, its new commits, and those that are lost.
import { attempt } from '../../../base/errors.js';
import { addTo } from '../../../base/lists.js';
import { tailOf, withSlashes } from '../../../base/paths.js';
import { forEachYielding } from '../../../base/progress.js';
import type { Change } from '../../../tree/model.js';
import type { Versions } from '../versions.js';
import { type GitCommit, withCommits } from './commits.js';
import { isId, readRefs, type Refs } from './refs.js';

/** What follows the name of a repository in the path of a file that holds refs. */
export const REF_FILE =
  /\.git(\/modules\/.+?)?\/(HEAD|packed-refs|refs\/.+|logs\/refs\/stash|worktrees\/[^/]+\/HEAD)$/;

const MOST_REPOSITORIES = 10;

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

function tipsOf({ values, stashes }: Refs, counts: (name: string) => boolean): string[] {
  const ids = [...values]
    .filter(([name, value]) => counts(name) && isId(value))
    .map(([, id]) => id);
  return [...new Set([...ids, ...stashes.keys()])];
}

/** A remote has the commits of its own branches, whatever becomes of them here. */
const isLocal = (name: string): boolean => !name.startsWith('refs/remotes/');

async function readCommits(
  repository: string,
  old: Refs,
  next: Refs,
  versions: Versions,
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
  const [any] = [...arriving, ...leaving];
  if (any === undefined) return { made: [], lost: [] };
  return withCommits(repository, versions, any.length === 64, async (list) => {
    // git may be missing, or fail on one of the tips. The refs are still worth reporting.
    const [made, lost] = await Promise.all([
      list(arriving, [...oldTips]).catch(() => []),
      list(leaving, [...nextTips]).catch(() => []),
    ]);
    return { made, lost };
  });
}

async function readHistories(versions: Versions): Promise<GitHistory[]> {
  const byRepository = new Map<string, Change[]>();
  await forEachYielding(versions.changes, (change) => {
    const { path, origin } = change;
    const name = path.includes('.git') && REF_FILE.exec(withSlashes(path))?.[2];
    if (name && origin === undefined) addTo(byRepository, path.slice(0, -name.length - 1), change);
  });
  const histories: GitHistory[] = [];
  for (const [repository, changes] of [...byRepository].slice(0, MOST_REPOSITORIES)) {
    const refs = attempt(() => readRefs(repository, changes, versions));
    // A deleted repository has its own reason among the impacts.
    if (!refs?.next.values.has('HEAD')) continue;
    // If no scratch repository can be made, the moved refs are still reported.
    const commits = await readCommits(repository, refs.old, refs.next, versions).catch(() => ({
      made: [],
      lost: [],
    }));
    histories.push({ repository, changes, ...refs, ...commits });
  }
  return histories;
}

/** The impacts and the findings of one list of changes both ask. */
const known = new WeakMap<readonly Change[], Promise<GitHistory[]>>();

/** Leaves out a repository whose refs are damaged, too many, or in a form that it does not know. */
export function historiesOf(versions: Versions): Promise<GitHistory[]> {
  const histories = known.get(versions.changes) ?? readHistories(versions);
  known.set(versions.changes, histories);
  return histories;
}

/** The files of the refs that pointed at lost commits. */
export function changesLosingCommits({ repository, changes, old, lost }: GitHistory): Change[] {
  const ids = new Set(lost.map(({ id }) => id));
  if (ids.size === 0) return [];
  const nameOf = ({ path }: Change): string => withSlashes(tailOf(path, repository));
  const loose = changes.filter((change) => ids.has(old.values.get(nameOf(change)) ?? ''));
  if (loose.length > 0) return loose;
  // The ref was packed, or is an annotated tag, whose id is not its commit's.
  return changes.filter((change) => /^(packed-refs$|refs\/tags\/)/.test(nameOf(change)));
}
