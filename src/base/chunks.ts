// Cuts a long list into short ones, and works on a few at once.

/** The items in order, in lists of at most `size`. */
export function chunks<T>(items: readonly T[], size: number): T[][] {
  const lists: T[][] = [];
  for (let start = 0; start < items.length; start += size)
    lists.push(items.slice(start, start + size));
  return lists;
}

/**
 * Calls `action` for each item, at most `width` at a time. It may append to `queue`. After a
 * failure no more are begun, and the failure is thrown once the running ones have ended.
 */
export async function inParallel<T>(
  queue: T[],
  width: number,
  action: (item: T) => Promise<void>,
): Promise<void> {
  const running = new Set<Promise<void>>();
  const failures: unknown[] = [];
  let started = 0;

  const start = (item: T): void => {
    const job: Promise<void> = action(item)
      .catch((error: unknown) => void failures.push(error))
      .finally(() => running.delete(job));
    running.add(job);
  };
  while (true) {
    const next = failures.length > 0 ? [] : queue.slice(started, started + width - running.size);
    started += next.length;
    next.forEach(start);
    if (running.size === 0) break;
    await Promise.race(running);
  }
  if (failures.length > 0) throw failures[0];
}
