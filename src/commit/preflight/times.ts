// Decides which new versions get the present time.
//
// make and cargo rebuild what is older than its sources. A version that is put in place later than
// it was written would look older than what the host has built meanwhile, from the version that it
// replaces. So if the host has written in the project since, it gets the present time, as from
// `git checkout`. Otherwise all times stay exact.
import { WhatifError } from '../../base/errors.js';
import { walk, type WalkedEntry } from '../../base/fs/batch.js';
import { KERNEL_TICK_MS } from '../../base/fs/clock.js';
import { projectOf } from '../../base/fs/project.js';
import { ctimeMs, inodeOf, isDirectory, mtimeMs, type Time } from '../../base/fs/stat.js';
import { isBelow, tailOf, withSlashes } from '../../base/paths.js';
import { sinceOf } from '../../conflict/since.js';
import { isInGitDirectory } from '../../git/layout.js';
import { untrackedTest } from '../../git/tracked.js';
import type { Change, Modified, Replaced } from '../../tree/model.js';
import type { StreamedSet } from '../../tree/stream.js';
import type { UndoRecord } from '../../store/records.js';
import type { Plan } from '../plan/model.js';

/** A commit within this time has not waited, and is spared the search. */
const AT_ONCE_MS = 250;
/** In a larger project, the host counts as having written. That costs a rebuild at worst. */
const MOST_SEARCHED = 200_000;
const DIRECTORIES_A_BATCH = 64;

/**
 * By its path in the project. With the present time, build output would look newer than a source
 * that the host has edited meanwhile. git does not check it out either.
 */
const OUTPUT = /(^|\/)(target|_?build|dist|out|obj)\/|\.(o|a|so|obj|class|tsbuildinfo)$/;
const DEPENDENCY = /(^|\/)(node_modules|vendor|site-packages)\//;

interface TimedRequest extends Pick<UndoRecord, 'kind' | 'cwd'> {
  set: StreamedSet;
  /** whatif's own directories, and the hidden ones. */
  untouchable: readonly string[];
}

/** A directory that may not be listed is passed over. */
async function list(directories: string[], visit: (entry: WalkedEntry) => void): Promise<void> {
  try {
    await walk(directories, { depth: 1 }, (entry) => entry.depth > 0 && visit(entry));
  } catch (error) {
    if (error instanceof WhatifError) throw error;
    if (directories.length > 1) for (const each of directories) await list([each], visit);
  }
}

/** Whether any file in the project, but for git's own, has been written since that time. */
async function isWrittenSince(
  project: string,
  since: number,
  skipped: readonly string[],
): Promise<boolean> {
  const queue = [project];
  const seen = { entries: 0, isWritten: false };
  while (queue.length > 0 && !seen.isWritten && seen.entries < MOST_SEARCHED) {
    await list(queue.splice(0, DIRECTORIES_A_BATCH), ({ path, name, stat }) => {
      seen.entries += 1;
      if (name === '.git' || skipped.includes(path)) return;
      if (isDirectory(stat)) queue.push(path);
      else seen.isWritten ||= Math.min(mtimeMs(stat), ctimeMs(stat)) >= since;
    });
  }
  return seen.isWritten || queue.length > 0;
}

/** Gives a function that tells the changes which would get the present time. */
function candidateTest(
  { kind, set }: TimedRequest,
  project: string,
): (change: Change) => change is Modified | Replaced {
  const since = sinceOf(set);
  const isUntracked = untrackedTest();
  const isOutput = (path: string): boolean => {
    const name = isBelow(path, project) ? withSlashes(tailOf(path, project)) : '';
    return OUTPUT.test(name) && !DEPENDENCY.test(name) && isUntracked(path);
  };
  return (change): change is Modified | Replaced => {
    if (change.kind !== 'modified' && change.kind !== 'replaced') return false;
    const { path, before, after, linkTo } = change;
    if (after.type !== 'file' || linkTo !== undefined || isInGitDirectory(path)) return false;
    // A time from before the sandbox, or from the future, was set on purpose.
    const isFromWriting =
      mtimeMs(after) >= (since || mtimeMs(before)) - KERNEL_TICK_MS &&
      mtimeMs(after) <= ctimeMs(after);
    return (isFromWriting || kind !== 'commit') && !isOutput(path);
  };
}

/** How many of the sorted numbers are smaller. */
function rankIn(sorted: readonly number[], value: number): number {
  let [low, high] = [0, sorted.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if ((sorted[middle] as number) < value) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** Gives `Plan.newTimeOf`. */
export async function planTimes(request: TimedRequest): Promise<Plan['newTimeOf']> {
  const { kind, cwd, set, untouchable } = request;
  const project = projectOf(cwd);
  const isCandidate = candidateTest(request, project);
  const times: number[] = [];
  /** A file has one time under all its names. */
  const linked = new Set<string>();
  for (const change of set.changes) {
    if (!isCandidate(change)) continue;
    times.push(mtimeMs(change.after));
    if (change.after.links > 1) linked.add(inodeOf(change.after));
  }
  const [oldest] = times.sort((a, b) => a - b);
  if (oldest === undefined || (kind === 'commit' && Date.now() - oldest < AT_ONCE_MS))
    return undefined;
  const since = kind === 'commit' ? oldest : sinceOf(set);
  if (!(await isWrittenSince(project, since, untouchable))) return undefined;

  let now: number | undefined;
  return (change): Time | undefined => {
    const { after } = change;
    if (!after || !(isCandidate(change) || linked.has(inodeOf(after)))) return undefined;
    now ??= Date.now();
    // A microsecond apart, so that what was out of date among them still is.
    const microseconds = now * 1000 + rankIn(times, mtimeMs(after));
    return { mtime: Math.floor(microseconds / 1e6), mtimeNs: (microseconds % 1e6) * 1000 };
  };
}
