// Judges the changes that delete or overwrite content, by one question: is there another copy?
import { lstatSync } from 'node:fs';
import { raw } from '../../base/text/bytes.js';
import { attempt } from '../../base/errors.js';
import { addTo } from '../../base/lists.js';
import { byParent, nameOf, tailOf, withSlashes } from '../../base/paths.js';
import {
  checkAborted,
  follow,
  type ProgressMonitor,
  yieldToEventLoop,
} from '../../base/progress.js';
import { repositoryFinder } from '../../base/fs/project.js';
import { chunksOf } from '../../base/stream.js';
import { SLICE } from '../../base/fs/batch.js';
import { digestOfVersion } from '../../git/digest.js';
import { hashOfId } from '../../git/blob.js';
import type { ChangedRepositories } from '../../git/history/changed.js';
import { findInGit } from '../../git/history/contents.js';
import { hasHead } from '../../git/history/index.js';
import type { GitStatus, WorkTreeStatus } from '../../git/status.js';
import {
  type Change,
  losesVersion,
  type Modified,
  oldFileOf,
  originOf,
  type WithBefore,
} from '../../tree/model.js';
import { companionAt } from '../../tree/sqlite.js';
import { indexOf } from '../../tree/stream.js';
import { newVersionOf, type Version } from '../../tree/version.js';
import { isExpendableRecord } from './bookkeeping.js';
import { type Copy, CopyFinder } from './copies.js';
import type { BuildOutput } from './generated.js';
import type { Assessment } from './levels.js';
import { isDeleted, losesContent, LossTable } from './loss-table.js';
import { findEdits, LOCK_FILE, type Need } from './overwrites.js';
import { VERDICTS } from './rules.js';

/** The most files that are looked for in git's history, beyond the number of its new objects. */
const MOST_SOUGHT_IN_GIT = 1000;

/** In a git directory, what holds the content of files, which git itself does not have. */
const LARGE_FILE_STORE = /^(lfs|annex)\/objects\//;

/** If there is no other copy. */
const BY_STATUS: Record<Status, [deleted: Assessment, overwritten: Assessment]> = {
  tracked: [VERDICTS.deletedInGit, VERDICTS.tracked],
  uncommitted: [VERDICTS.uncommittedDeleted, VERDICTS.uncommittedOverwritten],
  untracked: [VERDICTS.untrackedDeleted, VERDICTS.untrackedOverwritten],
  ignored: [VERDICTS.ignoredDeleted, VERDICTS.lastCopyOverwritten],
  unknown: [VERDICTS.unknown, VERDICTS.unknown],
  outside: [VERDICTS.lastCopyDeleted, VERDICTS.lastCopyOverwritten],
};
const HARD_LINKED: Assessment = { ...VERDICTS.copied, copy: { holder: 'another hard link' } };

type Status = GitStatus | 'outside';

export interface LossContext extends ProgressMonitor {
  project: string;
  isCache: (path: string) => boolean;
  output: BuildOutput;
  /** The verdict on a package's own file. */
  known: (change: Change) => Assessment | undefined;
  /** The verdict on a database's files by what becomes of its rows. */
  inDatabase: (change: Change) => Assessment | undefined;
}

const oldVersionOf = (change: WithBefore): Version => ({
  path: originOf(change),
  stat: change.before,
  file: oldFileOf(change),
});

/** A copy of a database's own file lacks what is still in its write-ahead log. */
const hasRowsInLog = (path: string): boolean =>
  Boolean(attempt(() => lstatSync(raw(`${path}-wal`), { throwIfNoEntry: false })?.size));

class LossJudge {
  readonly verdicts: LossTable;
  /** The host paths whose content is somewhere else after the commit. */
  readonly #moved = new Set<string>();
  readonly #output: BuildOutput;
  readonly #workTreeOf: (path: string) => WorkTreeStatus | undefined;
  #copies: CopyFinder | undefined;
  /** The last copies in each work tree, unless git has them after all, as in a stash. */
  readonly #sought = new Map<WorkTreeStatus, [WithBefore, Assessment][]>();

  constructor(
    private readonly changed: ChangedRepositories,
    private readonly context: LossContext,
  ) {
    const index = indexOf(changed.changes);
    for (const { movedFrom } of index) if (movedFrom !== undefined) this.#moved.add(movedFrom);
    this.verdicts = new LossTable(index);
    this.#output = context.output;
    const findRoot = repositoryFinder();
    this.#workTreeOf = byParent((directory) => {
      const root = findRoot(directory);
      return root === undefined ? undefined : changed.statusOf(root);
    });
  }

  async run(): Promise<void> {
    const { changes } = this.changed;
    let done = 0;
    for (const slice of chunksOf(changes, SLICE)) {
      const groups = new Map<WorkTreeStatus | undefined, WithBefore[]>();
      for (const change of slice.filter(losesContent)) {
        const verdict = this.#atOnce(change);
        const path = originOf(change);
        if (verdict !== 'open') this.verdicts.set(change, verdict);
        else
          addTo(
            groups,
            this.changed.gitDirectoryOf(path) ? undefined : this.#workTreeOf(path),
            change,
          );
      }
      for (const [workTree, group] of groups) {
        const shown = { ...this.context, activity: 'Looking for copies', total: changes.length };
        await follow(shown, (followed) => {
          followed.tally.done = done;
          followed.show();
          return this.#judgeAll(group, workTree);
        });
      }
      done += slice.length;
      await yieldToEventLoop();
    }
    for (const [workTree, sought] of this.#sought) await this.#seekInGit(workTree, sought);
  }

  /** "open" if it takes a look at git, at the content or at other files. */
  #atOnce(change: WithBefore): Assessment | undefined | 'open' {
    const path = originOf(change);
    if ((this.#moved.size > 0 && this.#moved.has(path)) || this.context.isCache(path))
      return undefined;
    const known = this.context.known(change);
    if (known) return known;
    // No copy of a database's log is of any use by itself.
    const ofLog = companionAt(path) && this.context.inDatabase(change);
    if (ofLog) return ofLog;
    const byFolder = this.#output.byFolder(path);
    if (byFolder === 'yes') return VERDICTS.generated;
    const gitDirectory = this.changed.gitDirectoryOf(path);
    if (gitDirectory === undefined) {
      const workTree = this.#workTreeOf(path);
      if (!workTree || hasHead(workTree.repository, 'next')) return 'open';
    } else if (hasHead(this.changed.at(gitDirectory), 'next')) {
      const isStored = LARGE_FILE_STORE.test(withSlashes(tailOf(path, gitDirectory)));
      return isStored ? 'open' : VERDICTS.bookkeeping;
    }
    return byFolder === 'unless-tracked' ? VERDICTS.generated : VERDICTS.repositoryDeleted;
  }

  async #judgeAll(group: readonly WithBefore[], workTree?: WorkTreeStatus): Promise<void> {
    const statuses = await workTree?.of(group.map(oldVersionOf), this.context);
    const goesWhole = workTree && this.verdicts.isRemoved(workTree.root);
    const needs = new Map<Modified, Need>();
    const cases = group.map((change, position) => {
      const status = statuses?.[position] ?? 'outside';
      const byRows = status === 'tracked' ? undefined : this.context.inDatabase(change);
      const worst = byRows ?? BY_STATUS[status][isDeleted(change) ? 0 : 1];
      const first = status === 'tracked' ? worst : this.#withoutReading(change, status, byRows);
      if (typeof first === 'string' && change.kind === 'modified') needs.set(change, first);
      return { change, worst, first };
    });
    const edits = await findEdits(this.changed.set, needs, this.context);
    for (const [position, { change, worst, first }] of cases.entries()) {
      let verdict = typeof first === 'object' ? first : undefined;
      if (verdict === VERDICTS.deletedInGit && goesWhole) verdict = VERDICTS.checkoutDeleted;
      if (edits.has(change)) {
        if (first === 'half') verdict = VERDICTS.overwritten;
        else if (!(await this.#isReverted(change, workTree))) verdict = VERDICTS.extended;
      }
      if (!verdict) {
        const copies = (this.#copies ??= await this.#prepareSearch());
        const copy = copies.glance(change) ?? (await copies.find(change));
        verdict =
          typeof copy === 'object' && hasRowsInLog(originOf(change))
            ? worst
            : withCopy(copy, worst);
      }
      if (!workTree || verdict.impact !== 'high' || !this.#seekLater(workTree, change, verdict))
        this.verdicts.set(change, verdict);
      if (position % 256 > 0) continue;
      await yieldToEventLoop();
      checkAborted(this.context);
    }
  }

  /**
   * For a file that git does not have as it is. Undefined if it would be missed, or else how much of
   * it must be left so that it is not.
   */
  #withoutReading(
    change: WithBefore,
    status: Status,
    byRows?: Assessment,
  ): Assessment | Need | undefined {
    const isWork = status === 'uncommitted' || status === 'unknown';
    const generated = isWork ? 'no' : this.#output.of(change);
    if (generated !== 'no' && (generated !== 'if-ignored' || status === 'ignored'))
      return VERDICTS.generated;
    const path = originOf(change);
    if (!isWork && isExpendableRecord(path, isDeleted(change))) return VERDICTS.records;
    if (byRows) return byRows.impact === 'high' ? undefined : byRows;
    const small = isDeleted(change) ? VERDICTS.deleted : VERDICTS.overwritten;
    if (change.before.type !== 'file' || change.before.size === 0) return small;
    // The file .git of a linked work tree only names its repository.
    if (change.kind !== 'modified') return nameOf(path) === '.git' ? small : undefined;
    if (LOCK_FILE.test(nameOf(path))) return small;
    // Where git keeps the work, any line that goes is missed. Elsewhere, files get edited.
    return status === 'outside' || status === 'ignored' ? 'half' : 'every line';
  }

  /** To put back the lines that somebody has taken out also undoes their work. */
  async #isReverted(change: WithBefore, workTree?: WorkTreeStatus): Promise<boolean> {
    const staged = await workTree?.stagedId(originOf(change));
    const next = newVersionOf(this.changed.set, change);
    return !!staged && !!next && digestOfVersion(next, hashOfId(staged)) === staged;
  }

  #prepareSearch(): Promise<CopyFinder> {
    const { changed, context } = this;
    return new CopyFinder(changed.set, changed.changes, {
      project: context.project,
      monitor: { signal: context.signal },
      isPassedOver: (path) =>
        context.isCache(path) ||
        ['yes', 'unless-tracked'].includes(this.#output.byFolder(path)) ||
        changed.gitDirectoryOf(path) !== undefined,
    }).prepare();
  }

  /** Gives whether there is room for it. */
  #seekLater(workTree: WorkTreeStatus, change: WithBefore, verdict: Assessment): boolean {
    const most = MOST_SOUGHT_IN_GIT + workTree.repository.changes.size;
    if ((this.#sought.get(workTree)?.length ?? 0) >= most) return false;
    addTo(this.#sought, workTree, [change, verdict]);
    return true;
  }

  async #seekInGit(workTree: WorkTreeStatus, sought: [WithBefore, Assessment][]): Promise<void> {
    const versions = sought.map(([change]) => oldVersionOf(change));
    // If git cannot say, it is not known to have them.
    const holders = await findInGit(workTree, versions).catch(() => []);
    for (const [position, [change, verdict]] of sought.entries()) {
      const holder = holders[position];
      const reason = `${holder} has a copy`;
      this.verdicts.set(change, holder ? { impact: 'medium', reason, copy: { holder } } : verdict);
    }
  }
}

function withCopy(copy: Copy, worst: Assessment): Assessment {
  if (copy === 'elsewhere') return HARD_LINKED;
  if (typeof copy === 'object') return { ...VERDICTS.copied, copy };
  // In a repository, the verdict says only that git lacks it.
  const saysLast = BY_STATUS.outside.includes(worst);
  return copy === 'unsearched' && saysLast ? VERDICTS.unsearched : worst;
}

/** Gives a function that has no verdict on a change that loses nothing, or only a cache. */
export async function judgeLosses(
  changed: ChangedRepositories,
  context: LossContext,
): Promise<(change: Change) => Assessment | undefined> {
  if (!indexOf(changed.changes).some(losesVersion)) return () => undefined;
  const judge = new LossJudge(changed, context);
  await judge.run();
  return (change) => judge.verdicts.get(change);
}
