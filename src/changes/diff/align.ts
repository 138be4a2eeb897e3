// Which lines of two texts belong together. The shortest diff of unrelated texts takes quadratic time, so the search
// has a budget: past it, the diff is still right, only longer. Steps are counted, not time, so it is the same everywhere.
import { forEachYielding, yieldToEventLoop } from '../../base/progress.js';
import { type Anchor, findAnchors } from './anchors.js';

/** Lines from `oldStart` up to `oldEnd` give way to those from `newStart` up to `newEnd`. Counted from 0. */
export interface Edit {
  oldStart: number;
  oldEnd: number;
  newStart: number;
  newEnd: number;
}

/** Comparisons of two lines: for a pair of texts, and for one search, which blocks the event loop. */
const BUDGET = 10_000_000;
const SEARCH_BUDGET = 4_000_000;
const LONGEST_SEARCH = 800;
const SHORTEST_SEARCH = 8;

/** Lines as numbers, equal for equal lines, and where each stands in its text. */
interface Stretch {
  values: number[];
  at: number[];
}

const cut = ({ values, at }: Stretch, start: number, end?: number): Stretch => ({
  values: values.slice(start, end),
  at: at.slice(start, end),
});

function sharedWith({ values, at }: Stretch, other: Stretch): Stretch {
  const present = new Set(other.values);
  const isShared = values.map((value) => present.has(value));
  return {
    values: values.filter((_, index) => isShared[index]),
    at: at.filter((_, index) => isShared[index]),
  };
}

function commonEnds<T>(left: readonly T[], right: readonly T[]): [head: number, tail: number] {
  const most = Math.min(left.length, right.length);
  let [head, tail] = [0, 0];
  while (head < most && left[head] === right[head]) head++;
  while (head + tail < most && left[left.length - 1 - tail] === right[right.length - 1 - tail])
    tail++;
  return [head, tail];
}

class Aligner {
  #budget = BUDGET;

  /** Sets a 1 for each line that is in both texts. */
  constructor(
    private readonly keptOld: Uint8Array,
    private readonly keptNew: Uint8Array,
  ) {}

  #keep(left: Stretch, right: Stretch, [from, to]: Anchor, count: number): void {
    for (let step = 0; step < count; step++)
      this.keptOld[left.at[from + step] as number] = this.keptNew[right.at[to + step] as number] =
        1;
  }

  async align(old: Stretch, next: Stretch): Promise<void> {
    // A line that only one side has needs no search. Of unrelated texts, that leaves next to nothing.
    let [left, right] = [sharedWith(old, next), sharedWith(next, old)];
    await yieldToEventLoop();
    const [head, tail] = commonEnds(left.values, right.values);
    this.#keep(left, right, [0, 0], head);
    this.#keep(left, right, [left.at.length - tail, right.at.length - tail], tail);
    [left, right] = [
      cut(left, head, left.at.length - tail),
      cut(right, head, right.at.length - tail),
    ];
    if (
      left.at.length === 0 ||
      right.at.length === 0 ||
      this.#budget <= 0 ||
      (await this.#search(left, right))
    )
      return;

    await yieldToEventLoop();
    const anchors = findAnchors(left.values, right.values);
    if (anchors.length === 0) return;
    for (const anchor of anchors) this.#keep(left, right, anchor, 1);
    let [leftStart, rightStart] = [0, 0];
    for (const [leftEnd, rightEnd] of anchors.concat([[left.at.length, right.at.length]])) {
      if (leftEnd > leftStart && rightEnd > rightStart)
        await this.align(cut(left, leftStart, leftEnd), cut(right, rightStart, rightEnd));
      [leftStart, rightStart] = [leftEnd + 1, rightEnd + 1];
    }
  }

  /** Myers's shortest diff. False if that is too long to look for. */
  async #search(left: Stretch, right: Stretch): Promise<boolean> {
    const { diffArrays } = await import('diff/lib/diff/array.js');
    const size = left.at.length + right.at.length;
    const maxEditLength = Math.max(
      SHORTEST_SEARCH,
      Math.min(LONGEST_SEARCH, Math.floor(SEARCH_BUDGET / size)),
    );
    const comparator = (a: number, b: number): boolean => {
      this.#budget--;
      return a === b;
    };
    this.#budget -= size;
    const parts = diffArrays(left.values, right.values, { maxEditLength, comparator });
    const place: Anchor = [0, 0];
    for (const { added, removed, count } of parts ?? []) {
      if (!added && !removed) this.#keep(left, right, place, count);
      if (!added) place[0] += count;
      if (!removed) place[1] += count;
    }
    return parts !== undefined;
  }
}

function editsOf(keptOld: Uint8Array, keptNew: Uint8Array): Edit[] {
  const edits: Edit[] = [];
  for (
    let [oldEnd, newEnd] = [0, 0];
    oldEnd < keptOld.length || newEnd < keptNew.length;
    oldEnd++, newEnd++
  ) {
    const [oldStart, newStart] = [oldEnd, newEnd];
    while (keptOld[oldEnd] === 0) oldEnd++;
    while (keptNew[newEnd] === 0) newEnd++;
    if (oldEnd > oldStart || newEnd > newStart) edits.push({ oldStart, oldEnd, newStart, newEnd });
  }
  return edits;
}

export async function findEdits(old: readonly string[], next: readonly string[]): Promise<Edit[]> {
  const [head, tail] = commonEnds(old, next);
  const kept = ({ length }: readonly string[]): Uint8Array =>
    new Uint8Array(length).fill(1).fill(0, head, length - tail);
  const [keptOld, keptNew] = [kept(old), kept(next)];
  if (head + tail === Math.min(old.length, next.length)) return editsOf(keptOld, keptNew);

  const numbers = new Map<string, number>();
  const number = async (lines: readonly string[]): Promise<Stretch> => {
    const stretch: Stretch = { values: [], at: [] };
    await forEachYielding(lines.slice(head, lines.length - tail), (line, index) => {
      stretch.values.push(numbers.get(line) ?? numbers.set(line, numbers.size).size - 1);
      stretch.at.push(head + index);
    });
    return stretch;
  };
  await new Aligner(keptOld, keptNew).align(await number(old), await number(next));
  return editsOf(keptOld, keptNew);
}
