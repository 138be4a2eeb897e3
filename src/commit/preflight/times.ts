// Decides which new versions get the present time.
//
// make and cargo rebuild what is older than its sources. A version that is put in place later than
// it was written would look older than what the host has built meanwhile, from the version that it
// replaces. So if the host has written in the project since, it gets the present time, as from
// `git checkout`. Otherwise all times stay exact.
import { ahead } from '../../base/errors.js';
import { askEach } from '../../base/fs/batch.js';
import { KERNEL_TICK_MS } from '../../base/fs/clock.js';
import { projectOf } from '../../base/fs/project.js';
import { ctimeMs, inodeOf, mtimeMs, type Time } from '../../base/fs/stat.js';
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

export type TimePlanner = (set: StreamedSet) => Promise<Plan['newTimeOf']>;

/** Whether any file in the project, but for git's own, has been written since that time. */
async function isWrittenSince(
  project: string,
  since: number,
  skipped: readonly string[],
): Promise<boolean> {
  const seconds = Math.floor(since / 1000);
  const nanoseconds = Math.floor((since - seconds * 1000) * 1e6);
  let isWritten = false;
  await askEach(
    [project],
    (top) => ['written', top, seconds, nanoseconds, MOST_SEARCHED, ...skipped],
    (_, answer) => {
      isWritten = answer === true;
    },
  );
  return isWritten;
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

/** `search` is `isWrittenSince`, for the project. */
async function planTimes(
  request: TimedRequest,
  project: string,
  search: (since: number) => Promise<boolean>,
): Promise<Plan['newTimeOf']> {
  const { kind, set } = request;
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
  if (!(await search(since))) return undefined;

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

/**
 * Starts the search, which then runs beside the other checks. Gives a function from the changes
 * that those have left to `Plan.newTimeOf`.
 */
export function timePlanner(request: TimedRequest): TimePlanner {
  const project = projectOf(request.cwd);
  const searches = new Map<number, Promise<boolean>>();
  const search = (since: number): Promise<boolean> => {
    const found = searches.get(since) ?? isWrittenSince(project, since, request.untouchable);
    searches.set(since, found);
    return found;
  };
  const asRequested = ahead(planTimes(request, project, search));
  return (set) =>
    set.changes === request.set.changes
      ? asRequested
      : ahead(planTimes({ ...request, set }, project, search));
}
