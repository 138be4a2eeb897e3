// Without the helper, whole subtrees are given to the system's cp. Node's own copy has no reflinks
// on macOS, and everywhere drops extended attributes, holes and nanoseconds.
import { inParallel } from '../../../base/lists.js';
import { nameOf, parentOf } from '../../../base/paths.js';
import { perform } from '../../../base/fs/batch.js';
import { optional } from '../../../base/fs/operations.js';
import { copyWithSystem } from '../../../base/fs/portable/cp.js';
import { system } from '../../../base/platform/system.js';
import { hasRawBytes } from '../../../base/text/bytes.js';
import type { Placement, TreeWriter } from '../../../tree/write.js';

/** The versions of earlier runs are inexact, and those of the host are not. */
export interface CopyTask extends Placement {
  /** How many entries a directory has, wanted or not. */
  size?: number;
}

// Small enough for a progress line and for work in parallel, and within any limit on arguments.
const MOST_ENTRIES_A_CALL = 1500;
const MOST_ARGUMENTS = 200;
const CALLS_AT_ONCE = 4;
const TYPES_FOR_CP = ['file', 'directory', 'symlink', 'fifo'];

/** One call of cp. */
interface CpCall {
  /** The directory of the clone that it copies into. */
  target: string;
  /** Its arguments: some entries of one directory. */
  tops: CopyTask[];
  /** The tops and all that is below them, parents first. */
  all: CopyTask[];
  /** How many entries `all` will have. */
  size: number;
}

function suitsCp({ path, stat, exists, isInexact, linkTo }: CopyTask): boolean {
  if (exists || isInexact || linkTo !== undefined || !TYPES_FOR_CP.includes(stat.type))
    return false;
  return !hasRawBytes(path) && !system.cpMaySkip(nameOf(path));
}

/**
 * The entries that cp can copy with all that is below them, by path, and the size of each in
 * entries. A directory qualifies only if the clone wants it just as the host has it.
 */
function findWholeTrees(tasks: readonly CopyTask[]): Map<string, number> {
  const sizes = new Map<string, number>();
  const tallies = new Map<string, { children: number; entries: number }>();
  for (const task of tasks.toReversed()) {
    const below = tallies.get(task.path) ?? { children: 0, entries: 0 };
    const size = below.entries + 1;
    const isComplete = below.children === (task.size ?? 0);
    if (!suitsCp(task) || !isComplete || size > MOST_ENTRIES_A_CALL) continue;
    sizes.set(task.path, size);
    const siblings = tallies.get(parentOf(task.path)) ?? { children: 0, entries: 0 };
    tallies.set(parentOf(task.path), {
      children: siblings.children + 1,
      entries: siblings.entries + size,
    });
  }
  return sizes;
}

const isFull = ({ size, tops }: CpCall): boolean =>
  size >= MOST_ENTRIES_A_CALL || tops.length >= MOST_ARGUMENTS;

/** Divides the work into calls of cp, and the entries that have to be made one by one. */
export function divideForCp(tasks: readonly CopyTask[]): { calls: CpCall[]; rest: CopyTask[] } {
  const sizes = findWholeTrees(tasks);
  // The first directory may be the clone's top, whose name need not be that of the original.
  const [first] = tasks;
  if (first) sizes.delete(first.path);

  const calls: CpCall[] = [];
  const latestCallInto = new Map<string, CpCall>();
  const addAsTop = (task: CopyTask, size: number): CpCall => {
    const target = parentOf(task.to);
    let call = latestCallInto.get(target);
    if (!call || isFull(call)) {
      call = { target, tops: [], all: [], size: 0 };
      calls.push(call);
      latestCallInto.set(target, call);
    }
    call.tops.push(task);
    call.size += size;
    return call;
  };

  const callThatCopies = new Map<string, CpCall>();
  for (const task of tasks) {
    const size = sizes.get(task.path);
    if (size === undefined) continue;
    const call = callThatCopies.get(parentOf(task.path)) ?? addAsTop(task, size);
    call.all.push(task);
    if (task.size !== undefined) callThatCopies.set(task.path, call);
  }

  return { calls, rest: tasks.filter(({ path }) => !sizes.has(path)) };
}

export async function makeWithCp(
  tasks: readonly CopyTask[],
  writer: TreeWriter<CopyTask>,
  signal?: AbortSignal,
): Promise<void> {
  const { calls, rest } = divideForCp(tasks);
  await writer.make(rest.filter(({ linkTo }) => linkTo === undefined));
  await inParallel(calls, CALLS_AT_ONCE, async ({ tops, all, target }) => {
    const sources = tops.map(({ path }) => path);
    const exists = await copyWithSystem(sources, target, signal);
    // One by one, it shows which entry is at fault, and whether that matters.
    if (!exists) await perform(tops.map(({ to }) => optional(['remove', to])));
    await writer.make(all.map((task) => ({ ...task, exists })));
  });
  await writer.make(rest.filter(({ linkTo }) => linkTo !== undefined));
}
