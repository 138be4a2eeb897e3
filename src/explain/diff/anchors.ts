// Finds anchors between two texts, as "patience diff" does: lines that occur once on each side
// almost always belong together. Lines are given as numbers, which are equal for equal lines.

/** The indexes of one line in the old and the new text. */
export interface Anchor {
  oldIndex: number;
  newIndex: number;
}

/** The last anchor of a series that is in order on both sides. */
interface Series {
  anchor: Anchor;
  previous: Series | undefined;
}

/** The index of each line that occurs only once, in the order of the text. */
function uniqueLines(lines: readonly number[]): Map<number, number> {
  const indexes = new Map<number, number>();
  const repeated = new Set<number>();
  lines.forEach((line, index) => {
    if (indexes.has(line)) repeated.add(line);
    else indexes.set(line, index);
  });
  for (const line of repeated) indexes.delete(line);
  return indexes;
}

/** How many of the series end before `newIndex`. They are sorted, so this is a binary search. */
function countEndingBefore(series: readonly Series[], newIndex: number): number {
  let low = 0;
  let high = series.length;
  while (low < high) {
    const middle = (low + high) >> 1;
    const candidate = series[middle];
    if (candidate && candidate.anchor.newIndex < newIndex) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** The longest series of anchors that is in the same order on both sides. Takes O(n log n). */
export function findAnchors(old: readonly number[], next: readonly number[]): Anchor[] {
  const newIndexes = uniqueLines(next);
  // For each length, the series of that length that ends earliest in the new text.
  const best: Series[] = [];
  for (const [line, oldIndex] of uniqueLines(old)) {
    const newIndex = newIndexes.get(line);
    if (newIndex === undefined) continue;
    const length = countEndingBefore(best, newIndex);
    best[length] = { anchor: { oldIndex, newIndex }, previous: best[length - 1] };
  }

  const anchors: Anchor[] = [];
  for (let series = best.at(-1); series; series = series.previous) anchors.push(series.anchor);
  return anchors.reverse();
}
