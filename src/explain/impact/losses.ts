// Judges the changes that delete or overwrite content.
import { addTo } from '../../base/lists.js';
import { childOf, isRoot, parentOf, tailOf, withSlashes } from '../../base/paths.js';
import { forEachYielding, type ProgressMonitor, yieldToEventLoop } from '../../base/progress.js';
import { repositoryFinder } from '../../base/fs/project.js';
import { chunksOf } from '../../base/stream.js';
import { SLICE } from '../../base/fs/batch.js';
import {
  type Change,
  losesVersion,
  originOf,
  removesDirectory,
  type WithBefore,
} from '../../tree/model.js';
import { type GitStatus, WorkTreeStatus } from '../../git/status.js';
import { type Changes, indexOf } from '../../tree/stream.js';
import { indexPathOf } from '../../git/layout.js';
import { type Assessment, isAtLeast } from './levels.js';
import { GENERATED, MASS_DELETION, VERDICTS } from './rules.js';

const IN_GIT_DIRECTORY = /^(.*\/\.git)\/(.+)/s;

const BY_STATUS: Record<GitStatus | 'generated', [deleted: Assessment, overwritten: Assessment]> = {
  tracked: [VERDICTS.deleted, VERDICTS.tracked],
  uncommitted: [VERDICTS.uncommittedDeleted, VERDICTS.uncommittedOverwritten],
  untracked: [VERDICTS.untrackedDeleted, VERDICTS.untrackedOverwritten],
  ignored: [VERDICTS.ignoredDeleted, VERDICTS.overwritten],
  generated: [VERDICTS.generated, VERDICTS.generated],
  unknown: [VERDICTS.unknown, VERDICTS.unknown],
};

/** For a change that loses content: whether it does more than overwrite it. */
const isDeleted = ({ kind }: Change): boolean => kind !== 'modified';

const losesContent = (change: Change): change is WithBefore =>
  losesVersion(change) && (change.before.type === 'file' || change.before.type === 'symlink');

/** The verdicts on lost files. Those in one directory mostly share one, which is kept only once. */
class FileVerdicts {
  /** By directory, for its first deleted file and for its first overwritten one. */
  readonly #deleted = new Map<string, Assessment | undefined>();
  readonly #overwritten = new Map<string, Assessment | undefined>();
  readonly #exceptions = new Map<string, Assessment | undefined>();

  set(change: Change, verdict: Assessment | undefined): void {
    const path = originOf(change);
    const directory = parentOf(path);
    const usual = isDeleted(change) ? this.#deleted : this.#overwritten;
    if (!usual.has(directory)) usual.set(directory, verdict);
    else if (usual.get(directory) !== verdict) this.#exceptions.set(path, verdict);
  }

  get(change: Change): Assessment | undefined {
    const path = originOf(change);
    if (this.#exceptions.size > 0 && this.#exceptions.has(path)) return this.#exceptions.get(path);
    return (isDeleted(change) ? this.#deleted : this.#overwritten).get(parentOf(path));
  }
}

class LossJudge {
  /** The host paths whose content is somewhere else after the commit. */
  readonly #moved: Set<string | undefined>;
  /** By host path, the changes that lose a file named HEAD or index. */
  readonly #lostOfGit = new Map<string, Change>();
  /** The .git directories that get a new pack. */
  readonly #repacked = new Set<string>();
  readonly #findRepository = repositoryFinder();
  readonly #workTrees = new Map<string, WorkTreeStatus>();

  readonly #files = new FileVerdicts();
  /** How many deletions matter. */
  #deletions = 0;
  /** By host path, the removed directories, with the different verdicts on the files below each. */
  readonly #removed: Map<string, Assessment[]>;

  constructor(
    private readonly changes: Changes,
    private readonly exempt: (path: string) => boolean,
  ) {
    const index = indexOf(changes);
    this.#moved = new Set(index.map(({ movedFrom }) => movedFrom));
    this.#removed = new Map(index.filter(removesDirectory).map((change) => [originOf(change), []]));
  }

  async run(monitor: ProgressMonitor): Promise<void> {
    await forEachYielding(this.changes, (change) => this.#noteGitFile(change));
    let done = 0;
    for (const slice of chunksOf(this.changes, SLICE)) {
      const inWorkTrees = new Map<WorkTreeStatus, WithBefore[]>();
      for (const change of slice.filter(losesContent)) {
        const verdict = this.#judge(change);
        if (verdict instanceof WorkTreeStatus) addTo(inWorkTrees, verdict, change);
        else this.#note(change, verdict);
      }
      for (const [workTree, inside] of inWorkTrees) {
        monitor.progress?.('Comparing with git', done, this.changes.length);
        await this.#judgeByStatus(workTree, inside, monitor);
      }
      done += slice.length;
      await yieldToEventLoop();
    }
  }

  #noteGitFile(change: Change): void {
    const path = originOf(change);
    if (change.kind === 'added') {
      const gitDirectory = path.endsWith('.pack') && IN_GIT_DIRECTORY.exec(withSlashes(path))?.[1];
      if (gitDirectory) this.#repacked.add(gitDirectory);
    } else if (path.endsWith('HEAD') || path.endsWith('index')) {
      if (losesContent(change) && !this.#moved.has(path)) this.#lostOfGit.set(path, change);
    }
  }

  #isRepositoryDeleted(gitDirectory: string): boolean {
    const head = this.#lostOfGit.size > 0 && this.#lostOfGit.get(childOf(gitDirectory, 'HEAD'));
    return !!head && isDeleted(head);
  }

  /** The verdict, or the work tree whose git has to be asked. */
  #judge(change: WithBefore): Assessment | WorkTreeStatus | undefined {
    const path = originOf(change);
    if (this.#moved.has(path) || this.exempt(path)) return undefined;
    const inGit = path.includes('.git') && IN_GIT_DIRECTORY.exec(withSlashes(path));
    if (inGit) {
      const [, gitDirectory = '', name = ''] = inGit;
      if (this.#isRepositoryDeleted(path.slice(0, gitDirectory.length)))
        return VERDICTS.repositoryDeleted;
      const isHistory = /^(objects|refs|packed-refs)\b/.test(name);
      const losesHistory = isHistory && isDeleted(change) && !this.#repacked.has(gitDirectory);
      return losesHistory ? VERDICTS.deleted : VERDICTS.bookkeeping;
    }
    const root = this.#findRepository(parentOf(path));
    if (root === undefined) return isDeleted(change) ? VERDICTS.deleted : VERDICTS.overwritten;
    if (this.#isRepositoryDeleted(childOf(root, '.git'))) return VERDICTS.repositoryDeleted;
    const workTree =
      this.#workTrees.get(root) ?? new WorkTreeStatus(root, this.#lostOfGit.has(indexPathOf(root)));
    this.#workTrees.set(root, workTree);
    return workTree;
  }

  async #judgeByStatus(
    workTree: WorkTreeStatus,
    changes: readonly WithBefore[],
    monitor: ProgressMonitor,
  ): Promise<void> {
    for (const [change, status] of await workTree.of(changes, monitor)) {
      const isGenerated =
        status === 'ignored' &&
        GENERATED.test(withSlashes(tailOf(originOf(change), workTree.root)));
      const [deleted, overwritten] = BY_STATUS[isGenerated ? 'generated' : status];
      this.#note(change, isDeleted(change) ? deleted : overwritten);
    }
  }

  #note(change: Change, verdict: Assessment | undefined): void {
    this.#files.set(change, verdict);
    if (!verdict) return;
    if (isDeleted(change) && verdict.impact !== 'low') this.#deletions += 1;
    for (let directory = parentOf(originOf(change)); ; directory = parentOf(directory)) {
      const below = this.#removed.get(directory);
      if (!below || below.includes(verdict)) return;
      below.push(verdict);
    }
  }

  #amongMany(verdict: Assessment | undefined): Assessment | undefined {
    return verdict === VERDICTS.deleted && this.#deletions >= MASS_DELETION
      ? VERDICTS.massDeletion
      : verdict;
  }

  /**
   * A deleted directory matters as much as the least of the files in it, since the others stand out
   * by themselves. An empty one goes with its parent.
   */
  #ofDirectory(path: string): Assessment | undefined {
    const below = this.#removed.get(path);
    if (!below) return undefined;
    let least: Assessment | undefined;
    for (const verdict of below.flatMap((each) => this.#amongMany(each) ?? [])) {
      if (!least || !isAtLeast(verdict.impact, least.impact)) least = verdict;
    }
    return least ?? (isRoot(path) ? undefined : this.#ofDirectory(parentOf(path)));
  }

  verdictOn(change: Change): Assessment | undefined {
    if (removesDirectory(change)) return this.#ofDirectory(originOf(change));
    return losesContent(change) ? this.#amongMany(this.#files.get(change)) : undefined;
  }
}

/** Gives a function that has no verdict on a change that loses nothing, or is `exempt`. */
export async function judgeLosses(
  changes: Changes,
  exempt: (path: string) => boolean,
  monitor: ProgressMonitor,
): Promise<(change: Change) => Assessment | undefined> {
  if (!indexOf(changes).some(losesVersion)) return () => undefined;
  const judge = new LossJudge(changes, exempt);
  await judge.run(monitor);
  return (change) => judge.verdictOn(change);
}
