// Finds the edits that lead from one text to another, by matching their lines.
//
// The shortest diff of unrelated texts takes quadratic time, so the search has a budget. Past it
// the diff is still right, only longer. The budget counts steps and not time, so the result is the
// same on every machine.
import type { diffArrays } from 'diff/lib/diff/array.js';
import { forEachYielding, yieldToEventLoop } from '../../base/progress.js';
import { type Anchor, findAnchors } from './anchors.js';

/** The lines from `oldStart` up to `oldEnd` give way to those from `newStart` up to `newEnd`. */
export interface Edit {
  oldStart: number;
  oldEnd: number;
  newStart: number;
  newEnd: number;
}

/** How many comparisons of two lines a pair of texts may take. */
const TOTAL_BUDGET = 10_000_000;
/** The same for one search, which blocks the event loop. */
const SEARCH_BUDGET = 4_000_000;
/** The bounds on how many edits one search looks for. */
const MOST_EDITS = 800;
const FEWEST_EDITS = 8;

/** Some of a text's lines, in order. */
interface Lines {
  /** A number for each, equal for equal lines. */
  ids: number[];
  /** Where each stands in the whole text. */
  positions: number[];
}

/** A flag for each line of a text. */
type LineFlags = Uint8Array;
const UNMATCHED = 0;
const MATCHED = 1;

let loadedDiff: typeof diffArrays | undefined;

/** Even for a package that is loaded, `import` costs more than the diff of a small file. */
async function loadDiff(): Promise<typeof diffArrays> {
  loadedDiff ??= (await import('diff/lib/diff/array.js')).diffArrays;
  return loadedDiff;
}

const sliceLines = ({ ids, positions }: Lines, start: number, end: number): Lines => ({
  ids: ids.slice(start, end),
  positions: positions.slice(start, end),
});

/** Those of the lines that `other` has too. */
function sharedWith({ ids, positions }: Lines, other: Lines): Lines {
  const present = new Set(other.ids);
  const isShared = ids.map((id) => present.has(id));
  return {
    ids: ids.filter((_, index) => isShared[index]),
    positions: positions.filter((_, index) => isShared[index]),
  };
}

/** How many items two lists share at their start, and how many of the rest at their end. */
function commonEnds<T>(old: readonly T[], next: readonly T[]): { head: number; tail: number } {
  const most = Math.min(old.length, next.length);
  let head = 0;
  while (head < most && old[head] === next[head]) head++;
  let tail = 0;
  while (head + tail < most && old.at(-1 - tail) === next.at(-1 - tail)) tail++;
  return { head, tail };
}

function markMatched(flags: LineFlags, { positions }: Lines, start: number, count: number): void {
  for (const position of positions.slice(start, start + count)) flags[position] = MATCHED;
}

/** Sets the flag of each line that stays from the old text to the new. */
class Aligner {
  #budget = TOTAL_BUDGET;

  constructor(
    private readonly oldFlags: LineFlags,
    private readonly newFlags: LineFlags,
  ) {}

  async align(allOld: Lines, allNew: Lines): Promise<void> {
    // A line that only one side has needs no search. Of unrelated texts, that leaves few.
    const sharedOld = sharedWith(allOld, allNew);
    const sharedNew = sharedWith(allNew, allOld);
    await yieldToEventLoop();

    const { head, tail } = commonEnds(sharedOld.ids, sharedNew.ids);
    const oldEnd = sharedOld.ids.length - tail;
    const newEnd = sharedNew.ids.length - tail;
    this.#match(sharedOld, sharedNew, { oldIndex: 0, newIndex: 0 }, head);
    this.#match(sharedOld, sharedNew, { oldIndex: oldEnd, newIndex: newEnd }, tail);
    if (head === oldEnd || head === newEnd || this.#budget <= 0) return;

    const old = sliceLines(sharedOld, head, oldEnd);
    const next = sliceLines(sharedNew, head, newEnd);
    if (await this.#searchShortest(old, next)) return;
    await yieldToEventLoop();
    await this.#alignBetweenAnchors(old, next);
  }

  #match(old: Lines, next: Lines, start: Anchor, count: number): void {
    markMatched(this.oldFlags, old, start.oldIndex, count);
    markMatched(this.newFlags, next, start.newIndex, count);
  }

  /** Myers's algorithm. False if the shortest diff is too long to look for. */
  async #searchShortest(old: Lines, next: Lines): Promise<boolean> {
    const diff = await loadDiff();
    const size = old.ids.length + next.ids.length;
    const affordable = Math.floor(SEARCH_BUDGET / size);
    const maxEditLength = Math.max(FEWEST_EDITS, Math.min(MOST_EDITS, affordable));
    const comparator = (a: number, b: number): boolean => {
      this.#budget--;
      return a === b;
    };
    this.#budget -= size;
    const parts = diff(old.ids, next.ids, { maxEditLength, comparator });
    if (!parts) return false;

    const place: Anchor = { oldIndex: 0, newIndex: 0 };
    for (const { added, removed, count } of parts) {
      if (!added && !removed) this.#match(old, next, place, count);
      if (!added) place.oldIndex += count;
      if (!removed) place.newIndex += count;
    }
    return true;
  }

  /** Matches the lines that occur once on each side, and aligns each stretch between them. */
  async #alignBetweenAnchors(old: Lines, next: Lines): Promise<void> {
    const anchors = findAnchors(old.ids, next.ids);
    if (anchors.length === 0) return;
    for (const anchor of anchors) this.#match(old, next, anchor, 1);

    const end: Anchor = { oldIndex: old.ids.length, newIndex: next.ids.length };
    let oldStart = 0;
    let newStart = 0;
    for (const { oldIndex, newIndex } of [...anchors, end]) {
      if (oldIndex > oldStart && newIndex > newStart)
        await this.align(sliceLines(old, oldStart, oldIndex), sliceLines(next, newStart, newIndex));
      oldStart = oldIndex + 1;
      newStart = newIndex + 1;
    }
  }
}

/** Each run of unmatched lines is one edit. */
function editsFromFlags(oldFlags: LineFlags, newFlags: LineFlags): Edit[] {
  const edits: Edit[] = [];
  let oldStart = 0;
  let newStart = 0;
  while (oldStart < oldFlags.length || newStart < newFlags.length) {
    let oldEnd = oldStart;
    let newEnd = newStart;
    while (oldFlags[oldEnd] === UNMATCHED) oldEnd++;
    while (newFlags[newEnd] === UNMATCHED) newEnd++;
    if (oldEnd > oldStart || newEnd > newStart) edits.push({ oldStart, oldEnd, newStart, newEnd });
    oldStart = oldEnd + 1;
    newStart = newEnd + 1;
  }
  return edits;
}

/** The lines of a text from `start` up to `end`. `known` has the id of each line seen so far. */
async function numberLines(
  text: readonly string[],
  start: number,
  end: number,
  known: Map<string, number>,
): Promise<Lines> {
  const lines: Lines = { ids: [], positions: [] };
  await forEachYielding(text.slice(start, end), (line, index) => {
    let id = known.get(line);
    if (id === undefined) {
      id = known.size;
      known.set(line, id);
    }
    lines.ids.push(id);
    lines.positions.push(start + index);
  });
  return lines;
}

/** In order. Lines are counted from 0. */
export async function findEdits(old: readonly string[], next: readonly string[]): Promise<Edit[]> {
  const { head, tail } = commonEnds(old, next);
  const oldEnd = old.length - tail;
  const newEnd = next.length - tail;
  if (head === oldEnd && head === newEnd) return [];
  // Lines were only added or only removed, in one place.
  if (head === oldEnd || head === newEnd)
    return [{ oldStart: head, oldEnd, newStart: head, newEnd }];

  const oldFlags = new Uint8Array(old.length).fill(MATCHED).fill(UNMATCHED, head, oldEnd);
  const newFlags = new Uint8Array(next.length).fill(MATCHED).fill(UNMATCHED, head, newEnd);
  const known = new Map<string, number>();
  await new Aligner(oldFlags, newFlags).align(
    await numberLines(old, head, oldEnd, known),
    await numberLines(next, head, newEnd, known),
  );
  return editsFromFlags(oldFlags, newFlags);
}
