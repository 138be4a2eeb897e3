// What became of a repository's history: its refs, its new commits, and what is lost. git is
// started only if a tip comes or goes, or an object does.
import { join } from 'node:path';
import { reasonOf } from '../../base/errors.js';
import { sourceOf } from '../../tree/model.js';
import { tryToRead } from '../../tree/version.js';
import { settingsIn } from '../config.js';
import { parseIndex } from '../index-file.js';
import { workTreeOf } from '../layout.js';
import type { Repository, Side } from '../repository.js';
import type { ChangedRepositories } from './changed.js';
import { commitsRemain, editsRemain, type Remains } from './edits.js';
import { vanishedObjects } from './packs.js';
import { type GitCommit, MOST_COMMITS, type ObjectReader, withObjects } from './reader.js';
import {
  allTipsOf,
  isRemote,
  readLogs,
  readRefs,
  REF_FILE,
  type Refs,
  resolve,
  STASH,
  tipsOf,
} from './refs.js';

/** The most old tips, and the most stashes, whose work is looked for elsewhere. */
const MOST_TRACED = 20;
/** `git gc` keeps what a reflog has named within so many seconds. */
const REFLOG_LIFE = 30 * 86_400;

export interface GitHistory {
  repository: Repository;
  old: Refs;
  next: Refs;
  made: GitCommit[];
  /** No longer reachable. */
  lost: GitCommit[];
  /** The old tips and stashes whose work is nowhere else. */
  lostTips: Set<string>;
  /** The names of the lost files that held the last copy of an object that is still needed. */
  lostObjects: Set<string>;
  /** Why the above may be incomplete. */
  failure?: string;
}

/** The top of the work tree in which git was used. For a bare repository, its own directory. */
export function topOf({ directory, changes }: Repository): string {
  const linked = [...changes.keys()].find((name) => /^worktrees\/[^/]+\/index$/.test(name));
  const inLinked = linked && !changes.has('index') && workTreeOf(join(directory, linked));
  return inLinked || (workTreeOf(join(directory, 'index')) ?? directory);
}

export const hasHead = (repository: Repository, side: Side): boolean => {
  const change = repository.changes.get('HEAD');
  return !change || (side === 'old' ? change.before : change.after) !== undefined;
};

/** The ids in an index. `folder` is that of a linked work tree. */
export function stagedIds(repository: Repository, side: Side, folder = ''): string[] {
  const bytes = repository.read(`${folder}index`, side);
  return Array.from((bytes && parseIndex(bytes))?.entries ?? [], ({ id }) => id);
}

/** The commits of a stash are not worth naming. */
const isOwnWork = (name: string): boolean => !isRemote(name) && name !== STASH;

/** The tips of one side's own work that the other side has no ref for. */
function onlyIn(these: Refs, others: Refs): string[] {
  const known = new Set(allTipsOf(others));
  return tipsOf(these, isOwnWork).filter((id) => !known.has(id));
}

/** New, and with no commit of its own. A bare clone has no reflog that would tell. */
export function isFreshClone(repository: Repository): boolean {
  if (hasHead(repository, 'old')) return false;
  const settings = settingsIn(String(repository.read('config', 'next')));
  if (!settings.some((setting) => setting.startsWith('remote.'))) return false;
  const messages = readLogs(repository, 'next').map(({ message }) => message);
  if (messages.length === 0) return settings.includes('core.bare=true');
  return messages.every((message) => /^(clone|checkout|branch|fetch|remote|$)/.test(message));
}

/** By name, what the work tree has afterwards. */
export async function workFiles(
  changed: ChangedRepositories,
  top: string,
  names: readonly string[],
): Promise<Map<string, Buffer>> {
  const changes = await changed.changesAt(new Set(names.map((name) => join(top, name))));
  const contents = new Map<string, Buffer>();
  for (const name of names) {
    const change = changes.get(join(top, name));
    const file = change ? change.after && sourceOf(changed.set, change) : join(top, name);
    const bytes = file !== undefined && tryToRead({ file });
    if (bytes) contents.set(name, bytes);
  }
  return contents;
}

async function readMade(reader: ObjectReader, history: GitHistory, tips: string[]): Promise<void> {
  const known = allTipsOf(history.old);
  const isNew = !hasHead(history.repository, 'old');
  if (!isNew) history.made = await reader.commits(tips, known);
  // Where a whole history was cloned or pulled, what matters is what was made here.
  if (isNew || history.made.length === MOST_COMMITS)
    history.made = await reader.commits(tips, [...known, ...tipsOf(history.next, isRemote)]);
  if (history.made.length === MOST_COMMITS) history.failure = 'there are too many new commits';
}

async function readLost(
  reader: ObjectReader,
  history: GitHistory,
  leaving: readonly string[],
  remains: Remains,
): Promise<void> {
  history.lost = await reader.commits(leaving, remains.tips);
  if (history.lost.length === 0) return;
  for (const [position, tip] of leaving.entries()) {
    if (position < MOST_TRACED) {
      const own = leaving.length === 1 ? history.lost : await reader.commits([tip], remains.tips);
      if (own.length === 0 || (await commitsRemain(reader, own, history.made, remains))) continue;
    }
    history.lostTips.add(tip);
  }
}

/** An object is needed if a ref, the index or a recent entry of a reflog leads to it. */
async function readLostObjects(
  reader: ObjectReader,
  { repository, next, lostObjects }: GitHistory,
  vanished: ReadonlyMap<string, string>,
): Promise<void> {
  const since = Date.now() / 1000 - REFLOG_LIFE;
  const logged = readLogs(repository, 'old').filter(
    ({ id, time }) => time > since && /[^0]/.test(id),
  );
  const tips = [...new Set([...allTipsOf(next), ...logged.map(({ id }) => id)])];
  const reached = await reader.holders(new Set(vanished.keys()), tips);
  for (const id of [...tips, ...reached.keys(), ...stagedIds(repository, 'next')]) {
    const holder = vanished.get(id);
    if (holder !== undefined) lostObjects.add(holder);
  }
}

async function fillIn(history: GitHistory, changed: ChangedRepositories): Promise<void> {
  const { repository } = history;
  const vanished = await vanishedObjects(repository);
  if (vanished.size === 0 && ![...repository.changes.keys()].some((name) => REF_FILE.test(name)))
    return;
  const old = (history.old = readRefs(repository, 'old'));
  const next = (history.next = readRefs(repository, 'next'));
  if (isFreshClone(repository)) return;
  const [arriving, leaving] = [onlyIn(next, old), onlyIn(old, next)];
  const tips = allTipsOf(next);
  const dropped = [...old.stashes.keys()].filter((id) => !tips.includes(id));
  if (arriving.length + leaving.length + dropped.length + vanished.size === 0) return;

  const latest = [resolve(next, 'HEAD') ?? [], arriving].flat();
  const remains: Remains = { tips, merged: [...new Set(latest)].slice(0, MOST_TRACED) };
  await withObjects(repository, async (reader) => {
    await readMade(reader, history, arriving);
    // A stash keeps the commits below it only until it is popped.
    const lasting = tipsOf(next, (name) => name !== STASH);
    await readLost(reader, history, leaving, { ...remains, tips: lasting });
    for (const [position, id] of dropped.entries()) {
      const isApplied =
        position < MOST_TRACED &&
        (await editsRemain(reader, await reader.stashed(id), {
          ...remains,
          workFiles: (names) => workFiles(changed, topOf(repository), names),
        }));
      if (!isApplied) history.lostTips.add(id);
    }
    if (vanished.size > 0) await readLostObjects(reader, history, vanished);
  });
}

/** The first line of what git has said, or else what kept it from starting. */
function failureOf(error: unknown): string {
  const { stderr, timedOut, command } = error as Record<string, unknown>;
  if (timedOut) return 'git took too long';
  if (command === undefined) return reasonOf(error);
  const said = stderr instanceof Uint8Array ? Buffer.from(stderr).toString() : '';
  return said.split('\n')[0] || 'git could not be started';
}

async function readHistory(
  repository: Repository,
  changed: ChangedRepositories,
): Promise<GitHistory> {
  const none: Refs = { values: new Map(), stashes: new Map() };
  const history: GitHistory = {
    repository,
    old: none,
    next: none,
    made: [],
    lost: [],
    lostTips: new Set(),
    lostObjects: new Set(),
  };
  try {
    // A deleted repository has its own reason among the impacts.
    if (hasHead(repository, 'next')) await fillIn(history, changed);
  } catch (error) {
    history.failure = failureOf(error);
    if (history.next === none) history.old = none;
  }
  return history;
}

const known = new WeakMap<Repository, Promise<GitHistory>>();

/** Never rejects: what cannot be read is its `failure`. */
export function historyOf(
  repository: Repository,
  changed: ChangedRepositories,
): Promise<GitHistory> {
  const history = known.get(repository) ?? readHistory(repository, changed);
  known.set(repository, history);
  return history;
}
