// Reads a tree one directory at a time, so that the reader decides what is entered and can stop at any point.
import { chunks } from '../../base/chunks.js';
import { checkAborted, type ProgressMonitor } from '../../base/progress.js';
import { walk } from '../../fs/batch.js';
import type { Stat } from '../../fs/stat.js';

/** Works through the items, a few at once. `action` may add more. After a failure, no more are begun. */
export async function inParallel<T>(
  queue: T[],
  width: number,
  action: (item: T) => Promise<void>,
): Promise<void> {
  const running = new Set<Promise<void>>();
  const failures: unknown[] = [];
  for (let next = 0; ; await Promise.race(running)) {
    while (running.size < width && next < queue.length && failures.length === 0) {
      const job: Promise<void> = action(queue[next++] as T)
        .catch((error) => void failures.push(error))
        .finally(() => running.delete(job));
      running.add(job);
    }
    if (running.size === 0) break;
  }
  if (failures.length > 0) throw failures[0];
}

export interface Listed {
  path: string;
  name: string;
  stat: Stat;
  /** The mtime of this directory was set on purpose. Known only if hints were asked for. */
  touched: boolean;
}

export interface Reader<T> {
  /** Gives what stands for a directory that is to be entered. */
  visit(parent: T, entry: Listed): T | undefined;
  /** Called between directories. May throw. */
  pause?(): void | Promise<void>;
  hints?: boolean;
}

const DIRECTORIES_AT_ONCE = 32;
// The helper gives hints only where it is told what marks to look for.
const NO_MARKS = 'user.whatif.';

export async function readTree<T>(
  top: string,
  root: T,
  reader: Reader<T>,
  monitor: ProgressMonitor,
): Promise<void> {
  const queue: [path: string, node: T][][] = [[[top, root]]];
  await inParallel(queue, 2, async (batch) => {
    const below: [string, T][] = [];
    await walk(
      batch.map(([path]) => path),
      { depth: 1, marks: reader.hints ? NO_MARKS : '' },
      ({ top: index, depth, path, name, stat, hints }) => {
        const node =
          depth > 0
            ? reader.visit((batch[index] as [string, T])[1], {
                path,
                name,
                stat,
                touched: hints?.touched === true,
              })
            : undefined;
        if (node !== undefined) below.push([path, node]);
      },
    );
    checkAborted(monitor);
    await reader.pause?.();
    queue.push(...chunks(below, DIRECTORIES_AT_ONCE));
  });
}
