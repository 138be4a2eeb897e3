// Without the helper, whole subtrees go to the system's cp: Node's own copy has no reflinks on macOS, and everywhere
// drops extended attributes, holes and nanoseconds.
import { parentOf } from '../../base/paths.js';
import { perform } from '../../fs/batch.js';
import { optional } from '../../fs/operations.js';
import { copyWithSystem } from '../../fs/portable/cp.js';
import { hasRawBytes } from '../../text/bytes.js';
import type { Task } from './copy.js';
import { inParallel } from './listing.js';

// Small enough for a progress line and for work in parallel, and within any limit on arguments.
const LARGEST_CALL = 1500;
const MOST_ARGUMENTS = 200;

export interface Work {
  /** Parents first. */
  directories: Task[];
  files: Task[];
  workers: number;
  advance(count: number): void;
  /** Makes entries one by one. */
  otherwise(directories: Task[], files: Task[]): Promise<void>;
}

/** One call of cp: some entries of one directory, and all that is below them. */
export interface Call {
  tops: Task[];
  all: Task[];
}

const isPlain = ({ item, path }: Task): boolean =>
  item.source === undefined &&
  !hasRawBytes(path) &&
  ['file', 'directory', 'symlink', 'fifo'].includes(item.meant?.type ?? '');

/** cp takes a directory only if the clone wants it just as the host has it. The rest is made one by one. */
export function divide({ directories, files }: Pick<Work, 'directories' | 'files'>): {
  calls: Call[];
  directories: Task[];
  files: Task[];
} {
  const tallies = new Map(directories.map(({ path }) => [path, { children: 0, size: 1 }]));
  const whole = new Set<string>();
  for (const task of [...files, ...directories.toReversed()]) {
    const [own, parent] = [tallies.get(task.path), tallies.get(parentOf(task.path))];
    const isComplete =
      !own || (own.children === task.item.children?.size && own.size <= LARGEST_CALL);
    if (!parent || !isPlain(task) || !isComplete) continue;
    whole.add(task.path);
    parent.children++;
    parent.size += own?.size ?? 1;
  }

  const calls: Call[] = [];
  const [callOf, open] = [new Map<string, Call>(), new Map<string, [call: Call, size: number]>()];
  for (const task of [...directories, ...files].filter(({ path }) => whole.has(path))) {
    const parent = parentOf(task.path);
    let call = callOf.get(parent);
    if (!call) {
      let [filling, size = 0] = open.get(parent) ?? [];
      if (!filling || size >= LARGEST_CALL || filling.tops.length >= MOST_ARGUMENTS)
        calls.push(([filling, size] = [{ tops: [], all: [] }, 0])[0]);
      open.set(parent, [(call = filling), size + (tallies.get(task.path)?.size ?? 1)]);
      call.tops.push(task);
    }
    call.all.push(task);
    if (tallies.has(task.path)) callOf.set(task.path, call);
  }
  const isLeft = ({ path }: Task): boolean => !whole.has(path);
  return { calls, directories: directories.filter(isLeft), files: files.filter(isLeft) };
}

export async function copyWithCp(work: Work): Promise<void> {
  const { calls, directories, files } = divide(work);
  await work.otherwise(directories, files);
  await inParallel(calls, work.workers, async ({ tops, all }) => {
    if (
      await copyWithSystem(
        tops.map(({ from }) => from),
        parentOf((tops[0] as Task).to),
      )
    )
      return work.advance(all.length);
    // One by one, it shows which entry is at fault, and whether that matters.
    await perform(tops.map(({ to }) => optional(['remove', to])));
    await work.otherwise(
      all.filter(({ item }) => item.children),
      all.filter(({ item }) => !item.children),
    );
  });
}
