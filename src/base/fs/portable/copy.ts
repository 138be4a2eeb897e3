// The `copy` action with no helper: by the system's cp where there is one, and else by Node.
import fs from 'node:fs';
import { attempt } from '../../errors.js';
import { nameOf, parentOf } from '../../paths.js';
import { checkAborted, type ProgressMonitor, yieldToEventLoop } from '../../progress.js';
import { isWindows } from '../../platform/index.js';
import { system } from '../../platform/system.js';
import { raw } from '../../text/bytes.js';
import { SAME_ID } from '../operations.js';
import { isDirectory, openMode, sameMtime, type Stat } from '../stat.js';
import { copyAcls } from './acls.js';
import { setMode, setMtime } from './actions.js';
import { copyContent } from './content.js';
import { copyWithSystem } from './cp.js';
import { blame, failure, NOT_POSSIBLE_HERE, tolerating } from './failures.js';
import { exists, inspect } from './inspect.js';
import { createLink } from './links.js';
import { remove } from './remove.js';

export type CopyPair = [from: string, to: string];

/** Within any limit on the length of a command line. */
const MOST_AT_ONCE = 200;
const SET_ID = 0o6000;

async function createLike(
  from: string,
  to: string,
  stat: Stat,
  monitor: ProgressMonitor,
): Promise<void> {
  if (stat.type === 'directory') {
    fs.mkdirSync(raw(to), 0o700);
  } else if (stat.used !== undefined && !isWindows) {
    // Node's own copy fills holes.
    await copyContent(from, to, fs.constants.O_CREAT | fs.constants.O_EXCL, monitor);
  } else if (stat.type === 'file') {
    const flags = fs.constants.COPYFILE_EXCL | fs.constants.COPYFILE_FICLONE;
    await fs.promises.copyFile(raw(from), raw(to), flags);
  } else if (stat.target !== undefined) {
    const leadsToDirectory = attempt(() => fs.statSync(raw(from)).isDirectory()) ?? false;
    createLink(stat.target, to, leadsToDirectory);
  } else {
    throw failure('ENOTSUP', 'copy', from);
  }
}

/** Gives whether the copy has got that owner. If not, it gets the group if it can. */
function setOwner(path: string, { uid, gid }: Stat): boolean {
  const isOwned = tolerating(NOT_POSSIBLE_HERE, () => {
    fs.lchownSync(raw(path), uid, gid);
    return true;
  });
  if (!isOwned) tolerating(NOT_POSSIBLE_HERE, () => fs.lchownSync(raw(path), SAME_ID, gid));
  return isOwned ?? false;
}

export async function copyWithNode(
  from: string,
  to: string,
  monitor: ProgressMonitor = {},
): Promise<void> {
  const stat = inspect(from);
  await createLike(from, to, stat, monitor);
  const isOwned = setOwner(to, stat);
  // Windows has copied the time already, more exactly than Node can set it.
  if (!sameMtime(inspect(to), stat))
    tolerating(NOT_POSSIBLE_HERE, () => setMtime(to, stat.mtime, stat.mtimeNs));
  // A copy that is ours instead must not hand out our identity.
  const fileMode = isOwned ? stat.mode : stat.mode & ~SET_ID;
  tolerating(NOT_POSSIBLE_HERE, () => setMode(to, isDirectory(stat) ? openMode(stat) : fileMode));
}

/** cp would replace what is there, and take a directory's entries along. */
const suitsCp = ([from, to]: CopyPair): boolean =>
  system.cpFlags.length > 0 &&
  !system.cpMaySkip(nameOf(from)) &&
  attempt(() => !isDirectory(inspect(from)) && !exists(to)) === true;

/** One call of cp takes files that go from one directory to another under their own names. */
const goesAlong = ([from, to]: CopyPair, first: CopyPair): boolean =>
  nameOf(from) === nameOf(to) &&
  parentOf(from) === parentOf(first[0]) &&
  parentOf(to) === parentOf(first[1]);

/** The pairs from `start` on that one call of cp can take. There may be none. */
function groupForCp(pairs: readonly CopyPair[], start: number): CopyPair[] {
  const first = pairs[start];
  if (!first || !suitsCp(first)) return [];
  const group = [first];
  if (!goesAlong(first, first)) return group;
  for (const pair of pairs.slice(start + 1, start + MOST_AT_ONCE)) {
    if (!goesAlong(pair, first) || !suitsCp(pair)) break;
    group.push(pair);
  }
  return group;
}

/** After a failure, none of the copies is left. */
async function tryCp(group: readonly CopyPair[], monitor: ProgressMonitor): Promise<boolean> {
  const sources = group.map(([from]) => from);
  const copies = group.map(([, to]) => to);
  const [firstCopy = ''] = copies;
  const target = copies.length > 1 ? parentOf(firstCopy) : firstCopy;
  if ((await copyWithSystem(sources, target, monitor.signal)) && copies.every(exists)) return true;
  for (const copy of copies) await remove(copy, () => false);
  checkAborted(monitor);
  return false;
}

async function copyOneWithNode([from, to]: CopyPair, monitor: ProgressMonitor): Promise<void> {
  await copyWithNode(from, to, monitor).catch((error: unknown) => {
    throw blame(error, 'copy', from, to);
  });
}

/** Halves a group that cp fails on, until Node's attempt on one file says what the trouble is. */
async function copyGroup(group: readonly CopyPair[], monitor: ProgressMonitor): Promise<void> {
  let failuresOfCpAlone = 0;
  async function copyPart(part: readonly CopyPair[]): Promise<void> {
    // Twice, Node has managed what cp could not: the trouble is with cp here, not with a file.
    const isCpUseless = failuresOfCpAlone >= 2;
    if (!isCpUseless && (await tryCp(part, monitor))) return;
    if (isCpUseless || part.length === 1) {
      for (const pair of part) await copyOneWithNode(pair, monitor);
      failuresOfCpAlone++;
      return;
    }
    const half = Math.ceil(part.length / 2);
    await copyPart(part.slice(0, half));
    await copyPart(part.slice(half));
  }
  await copyPart(group);
}

/** In order. After a failure, the copies before it are whole and those after it do not exist. */
export async function copyAll(
  pairs: readonly CopyPair[],
  monitor: ProgressMonitor = {},
): Promise<void> {
  let done = 0;
  try {
    while (done < pairs.length) {
      const group = groupForCp(pairs, done);
      const next = pairs[done];
      if (group.length > 0) await copyGroup(group, monitor);
      else if (next) await copyOneWithNode(next, monitor);
      done += Math.max(group.length, 1);
      await yieldToEventLoop();
      checkAborted(monitor);
    }
  } finally {
    await copyAcls(pairs.slice(0, done));
  }
}
