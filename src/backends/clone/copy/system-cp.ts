// Without the helper, whole subtrees are given to the system's cp. Node's own copy has no reflinks
// on macOS, and everywhere drops extended attributes, holes and nanoseconds.
import { nameOf, parentOf } from '../../../base/paths.js';
import { copyWithSystem } from '../../../base/fs/portable/cp.js';
import { system } from '../../../base/platform/system.js';
import { hasRawBytes } from '../../../base/text/bytes.js';
import type { CopyPlan, CopyTask } from './plan.js';

// Small enough for a progress line and for work in parallel, and within any limit on arguments.
const MOST_ENTRIES_A_CALL = 1500;
const MOST_ARGUMENTS = 200;
const TYPES_FOR_CP = ['file', 'directory', 'symlink', 'fifo'];

/** One call of cp. */
export interface CpCall {
  /** The directory of the clone that it copies into. */
  target: string;
  /** Its arguments: some entries of one directory. */
  tops: CopyTask[];
  /** The tops and all that is below them, parents first. */
  all: CopyTask[];
  /** How many entries `all` will have. */
  size: number;
}

type NewEntries = Pick<CopyPlan, 'directories' | 'files'>;

function suitsCp({ entry, wanted, path }: CopyTask): boolean {
  if (entry.source !== undefined || !TYPES_FOR_CP.includes(wanted.type)) return false;
  return !hasRawBytes(path) && !system.cpMaySkip(nameOf(path));
}

/**
 * The entries that cp can copy with all that is below them, by path, and the size of each in
 * entries. A directory qualifies only if the clone wants it just as the host has it.
 */
function findWholeTrees({ directories, files }: NewEntries): Map<string, number> {
  const sizes = new Map<string, number>();
  const tallies = new Map<string, { children: number; entries: number }>();
  for (const task of [...files, ...directories.toReversed()]) {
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
export function divideForCp(work: NewEntries): NewEntries & { calls: CpCall[] } {
  const sizes = findWholeTrees(work);
  // The first directory may be the clone's top, whose name need not be that of the original.
  const [first] = work.directories;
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
  for (const task of [...work.directories, ...work.files]) {
    const size = sizes.get(task.path);
    if (size === undefined) continue;
    const call = callThatCopies.get(parentOf(task.path)) ?? addAsTop(task, size);
    call.all.push(task);
    if (task.size !== undefined) callThatCopies.set(task.path, call);
  }

  const isLeft = ({ path }: CopyTask): boolean => !sizes.has(path);
  return { calls, directories: work.directories.filter(isLeft), files: work.files.filter(isLeft) };
}

/** False if cp failed. A part may then have been copied. */
export function copyInOneCall({ tops, target }: CpCall): Promise<boolean> {
  const sources = tops.map(({ from }) => from);
  return copyWithSystem(sources, target);
}
