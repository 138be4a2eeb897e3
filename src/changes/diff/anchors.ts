// Lines that occur once on each side almost always belong together, as in "patience diff".

/** Each value that occurs once, with its index. A repeated one has -1. */
function places(values: readonly number[]): Map<number, number> {
  const found = new Map<number, number>();
  values.forEach((value, index) => found.set(value, found.has(value) ? -1 : index));
  return found;
}

export type Anchor = [left: number, right: number];

/** The longest series of such lines that is in the same order on both sides. Takes O(n log n). */
export function findAnchors(left: readonly number[], right: readonly number[]): Anchor[] {
  const inRight = places(right);
  const candidates: Anchor[] = [];
  for (const [value, index] of places(left)) {
    const other = inRight.get(value) ?? -1;
    if (index >= 0 && other >= 0) candidates.push([index, other]);
  }

  // For each length, the candidate that ends a series of that length earliest.
  const ends: number[] = [];
  const previous = new Int32Array(candidates.length);
  candidates.forEach(([, other], index) => {
    let [low, high] = [0, ends.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if ((candidates[ends[middle] as number] as Anchor)[1] < other) low = middle + 1;
      else high = middle;
    }
    previous[index] = low > 0 ? (ends[low - 1] as number) : -1;
    ends[low] = index;
  });

  const series: Anchor[] = [];
  for (let at = ends.at(-1) ?? -1; at >= 0; at = previous[at] as number)
    series.push(candidates[at] as Anchor);
  return series.reverse();
}
