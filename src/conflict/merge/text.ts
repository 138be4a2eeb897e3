// The three-way merge of one text, line by line. Lines are compared as bytes and keep their
// endings, so CRLF, a BOM and bytes that are not UTF-8 come through exactly.
import { diffArrays } from 'diff';
import { diff3Merge } from 'node-diff3';

/** Past this many changed lines on one side, aligning them would take seconds. */
export const MOST_CHANGED_LINES = 5000;

export interface MergeInputs {
  base: Buffer;
  /** The two versions that were made from it. */
  ours: Buffer;
  theirs: Buffer;
}

export interface MergedText {
  /** With git's conflict markers, if it is not clean. */
  content: Buffer;
  isClean: boolean;
}

// In latin1, each byte is one character.
const linesOf = (content: Buffer): string[] =>
  content.toString('latin1').match(/[^\n]*\n|[^\n]+/g) ?? [];

/** For each line of the base that a side has kept, its index there. */
function keptLines(base: string[], side: string[]): Map<number, number> | undefined {
  const parts = diffArrays(base, side, { maxEditLength: MOST_CHANGED_LINES });
  if (!parts) return undefined;
  const kept = new Map<number, number>();
  let inBase = 0;
  let inSide = 0;
  for (const { added, removed, count } of parts) {
    for (let line = 0; line < count && !added && !removed; line++)
      kept.set(inBase + line, inSide + line);
    if (!added) inBase += count;
    if (!removed) inSide += count;
  }
  return kept;
}

type MergeSide = keyof MergeInputs;
const SIDES = ['base', 'ours', 'theirs'] as const;

/** The three texts as lists of numbers, each of which stands for one piece of text. */
class Tokens {
  readonly lists: Record<MergeSide, number[]> = { base: [], ours: [], theirs: [] };
  readonly #pieces: string[] = [];
  readonly #ofLine = new Map<string, number>();

  addLines(side: MergeSide, lines: readonly string[]): void {
    for (const line of lines) {
      if (!this.#ofLine.has(line)) this.#ofLine.set(line, this.#pieces.push(line) - 1);
      this.lists[side].push(this.#ofLine.get(line) ?? 0);
    }
  }

  /**
   * A line that all three have here. It joins the run before it, if no side has anything between.
   */
  addCommon(line: string, continuesRun: boolean): void {
    if (continuesRun) {
      this.#pieces[this.#pieces.length - 1] += line;
      return;
    }
    const token = this.#pieces.push(line) - 1;
    for (const side of SIDES) this.lists[side].push(token);
  }

  textOf(tokens: readonly number[]): string {
    return tokens.map((token) => this.#pieces[token]).join('');
  }
}

/**
 * node-diff3 takes quadratic time for lines that occur often, such as blank ones. So each run of
 * lines that neither side has changed becomes one token first.
 */
function tokenize(inputs: MergeInputs): Tokens | undefined {
  const lines = {
    base: linesOf(inputs.base),
    ours: linesOf(inputs.ours),
    theirs: linesOf(inputs.theirs),
  };
  const inOurs = keptLines(lines.base, lines.ours);
  const inTheirs = keptLines(lines.base, lines.theirs);
  if (!inOurs || !inTheirs) return undefined;

  const tokens = new Tokens();
  let next = { base: 0, ours: 0, theirs: 0 };
  for (const [base, line] of lines.base.entries()) {
    const ours = inOurs.get(base);
    const theirs = inTheirs.get(base);
    if (ours === undefined || theirs === undefined) continue;
    const at = { base, ours, theirs };
    for (const side of SIDES) tokens.addLines(side, lines[side].slice(next[side], at[side]));
    tokens.addCommon(line, base > 0 && SIDES.every((side) => next[side] === at[side]));
    next = { base: base + 1, ours: ours + 1, theirs: theirs + 1 };
  }
  for (const side of SIDES) tokens.addLines(side, lines[side].slice(next[side]));
  return tokens;
}

function withMarkers(
  ours: string,
  theirs: string,
  labels: [string, string],
  ending: string,
): string {
  const ended = (text: string): string =>
    text === '' || text.endsWith('\n') ? text : text + ending;
  return `<<<<<<< ${labels[0]}${ending}${ended(ours)}=======${ending}${ended(theirs)}>>>>>>> ${labels[1]}${ending}`;
}

/** Undefined if a side has changed too many lines. `labels` name the two sides in the markers. */
export function mergeText(
  inputs: MergeInputs,
  labels: [ours: string, theirs: string],
): MergedText | undefined {
  const tokens = tokenize(inputs);
  if (!tokens) return undefined;
  const { base, ours, theirs } = tokens.lists;
  const ending = inputs.ours.includes('\r\n') ? '\r\n' : '\n';
  let text = '';
  let isClean = true;
  for (const { ok, conflict } of diff3Merge(ours, base, theirs, { excludeFalseConflicts: true })) {
    if (ok) text += tokens.textOf(ok);
    if (!conflict) continue;
    isClean = false;
    text += withMarkers(tokens.textOf(conflict.a), tokens.textOf(conflict.b), labels, ending);
  }
  return { content: Buffer.from(text, 'latin1'), isClean };
}
