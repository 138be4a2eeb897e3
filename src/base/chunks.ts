// Cuts a long list into short ones.

/** The items in order, in lists of at most `size`. */
export function chunks<T>(items: readonly T[], size: number): T[][] {
  const lists: T[][] = [];
  for (let start = 0; start < items.length; start += size)
    lists.push(items.slice(start, start + size));
  return lists;
}
