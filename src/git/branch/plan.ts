// Puts one repository's branch together in a workshop, with those of its submodules. The host's refs
// stay as they are until every plan stands.
import { join } from 'node:path';
import { WhatifError } from '../../base/errors.js';
import { repositoryFinder } from '../../base/fs/project.js';
import { isBelow, isWithinAny, parentOf, tailOf, withSlashes } from '../../base/paths.js';
import { type Change, isStale } from '../../tree/model.js';
import { indexPathOf } from '../layout.js';
import { isId } from '../ref-files.js';
import { Repository } from '../repository.js';
import type { GitStart } from '../start.js';
import type { Bench } from './bench.js';
import { EditFinder, type Edits, foldersOf, type Footing, isSameEntry } from './edits.js';
import { itemsOf } from './git.js';
import { headOf, recallHead, UNMOVED, writtenRefs } from './head.js';
import { HostRepository, type Standing } from './host.js';
import { LargeFiles } from './lfs.js';
import { type Branched, GITLINK, type Tree, type Work } from './model.js';
import { storeTree } from './store.js';
import { applyTracking, type Index, readIndex } from './tracking.js';
import { Workshop } from './workshop.js';

const SETTING = /^(config(\.worktree)?$|hooks\/|info\/(exclude|attributes)$)/;
const OWN_REF = /^refs\/(heads\/|tags\/|stash$)/;

/** What the plans of a repository and its submodules share. */
export interface Job extends Pick<Bench, 'work' | 'options' | 'leave'> {
  /** The work's changes, with no renames. */
  changes: readonly Change[];
  newDirectory: () => string;
  /** Gets the plan of each submodule, before that of the repository around it. */
  submodules: Plan[];
}

/** A repository's work, before it is known what the branch has so far. */
interface Draft {
  bench: Bench;
  /** The sandbox's HEAD, and whether that is still the commit that it saw. */
  head: string | undefined;
  isAsSeen: boolean;
  /** With the uncommitted files too, and how many those are. */
  tree: string;
  uncommitted: number;
  /** The host's refs, and those that the sandbox wrote. */
  refs: Map<string, string>;
  written: Map<string, string | undefined>;
  /** The commits of `head` that none of the host's refs has. */
  arriving: Set<string>;
}

export interface Plan extends Pick<Branched, 'tip' | 'commits' | 'uncommitted' | 'leftRefs'> {
  bench: Bench;
  standing: Standing;
  /** What the host's refs are at. */
  known: Set<string>;
  /** Whether it has commits that none of those has. */
  hasNews: boolean;
}

/** The changes of the work tree by name, without those in any git directory. */
function changesIn({ workTree, own, common }: HostRepository, job: Job): Map<string, Change> {
  const changes = new Map<string, Change>();
  for (const change of job.changes) {
    const { path } = change;
    if (!isBelow(path, workTree) || isWithinAny(path, [own, common])) continue;
    const name = withSlashes(tailOf(path, workTree));
    if (!/(^|\/)\.git(\/|$)/.test(name)) changes.set(name, change);
  }
  return changes;
}

/**
 * Where the host has committed between two runs, the later saw that. But a file that the sandbox had
 * already written by then would take the host's commit back.
 */
async function commitSeen(
  { workshop }: Bench,
  { first, latest }: GitStart,
  changes: ReadonlyMap<string, Change>,
): Promise<string | undefined> {
  if (first.id === latest.id) return latest.id;
  const [before, after] = [await workshop.treeOf(first.id), await workshop.treeOf(latest.id)];
  const wouldRevert = [...changes].some(
    ([name, change]) => isStale(change) && !isSameEntry(before.get(name), after.get(name)),
  );
  return wouldRevert ? first.id : latest.id;
}

async function footingOf(
  bench: Bench,
  head: string | undefined,
  start: GitStart,
): Promise<Footing> {
  const { git } = bench.workshop;
  const { first, latest } = start;
  const isAncestor = async (older?: string, newer?: string): Promise<boolean> =>
    older === undefined || (newer !== undefined && (await git.isAncestor(older, newer)));
  const seen = first.id === latest.id || (await isAncestor(latest.id, head)) ? latest : first;
  const tree = await bench.workshop.treeOf(head);
  if (seen.id === head) return { tree, seenTree: tree, seenTime: seen.time, hasGoneBack: false };
  const seenTree = await bench.workshop.treeOf(seen.id);
  return { tree, seenTree, seenTime: seen.time, hasGoneBack: await isAncestor(head, seen.id) };
}

/** Gives the commit with its work, unless it has none. Only new commits need a branch there. */
async function planSubmodule(job: Job, host: HostRepository): Promise<string | undefined> {
  const draft = await draftBranch(job, host);
  if (draft.uncommitted === 0 && draft.isAsSeen) return undefined;
  if (draft.uncommitted === 0 && draft.arriving.size === 0) return draft.head;
  const plan = await planBranch(job, draft);
  job.submodules.push(plan);
  return plan.tip;
}

/** Puts in place of the edits within each submodule the commit that has them. */
async function planSubmodules(job: Job, bench: Bench, edits: Edits, tree: Tree, index: Index) {
  const listed = index.isWritten ? index.entries : tree;
  const submodules = new Map([...listed].filter(([, { mode }]) => mode === GITLINK));
  if (submodules.size === 0) return;
  const repositoryOf = repositoryFinder();
  const pathOf = (name: string): string => join(bench.host.workTree, name);
  const isCheckedOut = (name: string): boolean => repositoryOf(pathOf(name)) === pathOf(name);
  for (const [name, edit] of edits) {
    const around = [...foldersOf(name)].find((folder) => submodules.has(folder));
    if (around === undefined) continue;
    if (edit && !isCheckedOut(around)) bench.leave(pathOf(name), 'nested');
    edits.delete(name);
  }
  for (const [name, entry] of submodules) {
    // It has been deleted, or replaced.
    if (edits.has(name)) continue;
    const places = [pathOf(name), parentOf(indexPathOf(pathOf(name)))];
    if (!job.changes.some(({ path }) => isWithinAny(path, places))) continue;
    const host =
      isCheckedOut(name) && (await HostRepository.open(pathOf(name), job.options.signal));
    const id = host ? await planSubmodule(job, host) : entry.id;
    if (id !== undefined) edits.set(name, { mode: GITLINK, id });
  }
}

/** The sandbox's refs whose commits the host would still lack. */
async function refsLeft(
  host: HostRepository,
  written: ReadonlyMap<string, string | undefined>,
  arriving: ReadonlySet<string>,
): Promise<string[]> {
  const others = [...written].flatMap(([name, id = '']) =>
    OWN_REF.test(name) && isId(id) && !arriving.has(id) ? [{ name, id }] : [],
  );
  if (others.length === 0) return [];
  const lacking = await host.lacking(others.map(({ id }) => id));
  return others.flatMap(({ name, id }) => (lacking.has(id) ? [name] : [])).sort();
}

/** The commit with `tree` on top of `head`. It is `head` itself if there is nothing to add. */
async function lastCommit(
  { host, workshop: { git }, work, options }: Bench,
  { id: previous, floor }: Standing,
  head: string | undefined,
  tree: string,
  hasEdits: boolean,
): Promise<string | undefined> {
  const parents = head === undefined ? [] : [head];
  if (previous !== undefined && previous !== head) {
    const [previousTree, ...previousParents] = itemsOf(
      await git.run(['rev-parse', `${previous}^{tree}`, `${previous}^@`]),
      '\n',
    );
    const isOnHead = head === undefined || previousParents.includes(head);
    if (previousTree === tree && isOnHead && hasEdits) return previous;
    // What was brought last time is replaced. But once it has been merged or pushed, the new commit
    // has to follow it, or the next merge would meet both.
    const isDropped = floor !== previous && !(head && (await git.isAncestor(previous, head)));
    if (isDropped && (await host.isTakenUp(options.name, previous))) {
      if (previousTree === tree && isOnHead) return previous;
      parents.push(previous);
    }
  }
  if (!hasEdits && parents.length <= 1 && parents[0] === head) return head;
  const words = ['commit-tree', ...parents.flatMap((parent) => ['-p', parent]), tree];
  return git.run(words, { input: work.message, env: await host.identity() });
}

function frozenRepositories(work: Work, { own, common }: HostRepository): Bench['frozen'] {
  const files = work.frozenIn(common);
  if (!files) return undefined;
  const at = (directory: string): Repository => new Repository(directory, work.set, files);
  return { own: at(own), common: at(common) };
}

export async function draftBranch(job: Job, host: HostRepository): Promise<Draft> {
  const { work, options, leave } = job;
  const common = new Repository(host.common, work.set, job.changes);
  const own = new Repository(host.own, work.set, job.changes);
  const frozen = frozenRepositories(work, host);
  const workshop = new Workshop(job.newDirectory(), host, options.signal);
  workshop.addObjects(common, frozen?.common);
  const largeFiles = new LargeFiles(work.set, common);
  const bench: Bench = { work, options, leave, host, own, frozen, workshop, largeFiles };
  for (const [name, { path, before, after }] of common.changes)
    if (SETTING.test(name) && (after ?? before).type !== 'directory') leave(path, 'setting');

  let { start } = work;
  if (start?.workTree !== host.workTree) {
    const seen = await recallHead(bench);
    start = { workTree: host.workTree, first: seen, latest: seen };
  }
  const changes = changesIn(host, job);
  const written = writtenRefs(common, start.latest);
  const moved = await headOf(bench, written, start.latest);
  const head = moved === UNMOVED ? await commitSeen(bench, start, changes) : moved;
  const footing = await footingOf(bench, head, start);
  const index = await readIndex(bench);
  const edits = await new EditFinder(bench, footing).find(changes);
  await planSubmodules(job, bench, edits, footing.tree, index);
  await applyTracking(bench, edits, changes, footing.tree, index);
  const tree = await storeTree(bench, head, edits);

  const list = head === undefined ? ['ls-tree'] : ['diff-tree', head];
  const differing = await workshop.git.run([...list, '-r', '-z', '--name-only', tree]);
  const uncommitted = itemsOf(differing, '\0').length;
  const refs = await host.refs();
  const known = new Set(refs.values());
  const arriving = new Set(head === undefined ? [] : await workshop.commitsOf([head], known));
  const isAsSeen = head === start.latest.id;
  return { bench, head, isAsSeen, tree, uncommitted, refs, written, arriving };
}

/** Throws if the branch may not go there. */
export async function planBranch({ work, options }: Job, draft: Draft): Promise<Plan> {
  const { bench, head, tree, uncommitted, refs, written, arriving } = draft;
  const { host, workshop } = bench;
  const standing = await host.standingOf(options.name, refs, work.id);
  const tip = await lastCommit(bench, standing, head, tree, uncommitted > 0);
  if (tip === undefined) {
    throw new WhatifError('NOT_FOUND', 'the sandbox has no commit, and no file to make one of');
  }
  if (standing.floor !== undefined && !(await workshop.git.isAncestor(standing.floor, tip)))
    throw host.wouldLose(options.name);
  const leftRefs = await refsLeft(host, written, arriving);
  const hasNews = arriving.size > 0 || (tip !== head && tip !== standing.id);
  const known = new Set(refs.values());
  return { bench, standing, known, hasNews, tip, commits: arriving.size, uncommitted, leftRefs };
}
