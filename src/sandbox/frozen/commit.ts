// What a commit means for a frozen project. After a commit of all changes it has served its
// purpose, and the sandbox's next run freezes the project anew. After any other, it goes on from
// what was committed.
import { prepareToAdopt } from '../../backends/frozen/committed.js';
import type { Reporter } from '../../base/progress.js';
import type { CommitRequest } from '../../commit/preflight/index.js';
import { isInGitDirectory } from '../../git/layout.js';
import { ChangeMap } from '../../tree/change-map.js';
import type { Change, ChangeSet } from '../../tree/model.js';
import { inMemory } from '../../tree/stream.js';
import type { StoredSandbox } from '../stored-sandbox.js';
import { isInStep, takeIn } from './take-in.js';
import { gitStartOf, projectIn, releaseProject } from './project.js';

export interface FrozenCommit {
  /** Whether the sandbox goes on, as it also does if an editor has saved since the review. */
  goesOn: boolean;
  /** Call when the commit is made. */
  finish(): Promise<void>;
}

const movesRefs = ({ changes }: ChangeSet): boolean =>
  changes.some(
    ({ path }) => isInGitDirectory(path) && /[\\/](HEAD|refs|reftable)([\\/]|$)/.test(path),
  );

interface Manner extends Reporter {
  excerpts?: ReadonlyMap<Change, Buffer> | undefined;
}

/** The command has not seen what a merge adds, so the project goes on from its own version. */
async function asInClone(
  stored: StoredSandbox,
  { set }: CommitRequest,
  { excerpts }: Manner,
): Promise<ChangeSet> {
  const picked = new Set([...(excerpts?.keys() ?? [])].map(({ path }) => path));
  const own = ChangeMap.of(await stored.stream());
  const changes = inMemory(set.changes).map((change) =>
    change.kind === 'modified' && !picked.has(change.path)
      ? (own.get(change.path) ?? change)
      : change,
  );
  return { ...set, changes };
}

/** `hasRest`: the sandbox goes on in any case. */
export async function prepareCommit(
  stored: StoredSandbox,
  request: CommitRequest,
  hasRest: boolean,
  manner: Manner,
): Promise<FrozenCommit> {
  const project = projectIn(stored);
  const afterwards = { ...manner, signal: undefined };
  if (!hasRest && !stored.loan && (await isInStep(stored))) {
    const finish = async (): Promise<void> => {
      await releaseProject(stored, afterwards);
      if (!stored.state.lasting) await stored.remove();
    };
    return { goesOn: false, finish };
  }
  if (!project) return { goesOn: true, finish: () => Promise.resolve() };

  const set = await asInClone(stored, request, manner);
  const adopt = await prepareToAdopt(project, set, manner);
  const finish = async (): Promise<void> => {
    await adopt();
    const { state } = stored;
    if (movesRefs(set)) stored.write({ ...state, gitStart: await gitStartOf(project, state.cwd) });
    if (!stored.loan) await takeIn(stored, afterwards);
  };
  return { goesOn: true, finish };
}
