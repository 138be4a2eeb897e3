// Groups items into lists, cuts a long list into short ones, and works on a few at once.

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

/** Adds `item` to the list at `key`. */
export function addTo<Key, Item>(lists: Map<Key, Item[]>, key: Key, item: Item): void {
  const list = lists.get(key);
  if (list) list.push(item);
  else lists.set(key, [item]);
}

export function groupBy<Key, Item>(
  items: Iterable<Item>,
  keyOf: (item: Item) => Key,
): Map<Key, Item[]> {
  const lists = new Map<Key, Item[]>();
  for (const item of items) addTo(lists, keyOf(item), item);
  return lists;
}
