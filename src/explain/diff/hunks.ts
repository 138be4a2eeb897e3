// The difference of two texts as hunks: finding them, printing them, and applying some of them.
// Text is held as Latin-1, one character for each byte, so that every byte survives.
import { type Edit, findEdits } from './align.js';

export type Role =
  /** A "#" line, for what git's format has no words for. */
  | 'note'
  | 'header'
  /** A hunk's "@@" line. */
  | 'range'
  | 'context'
  | 'added'
  | 'removed'
  /** "\ No newline at end of file" */
  | 'remark';

/** A line of a unified diff, with its leading sign and without its newline. */
export interface DiffLine {
  role: Role;
  /** Bytes, as Latin-1. */
  text: string;
}

/** Edits that stand so close that their context lines touch. */
export type Hunk = readonly [Edit, ...Edit[]];

export interface TextDiff {
  /** The lines of each text, with their endings. */
  old: readonly string[];
  next: readonly string[];
  hunks: Hunk[];
}

/** How many unchanged lines are shown before and after an edit. */
const CONTEXT = 3;
const SIGNS = { context: ' ', added: '+', removed: '-' };

function splitLines(bytes: Buffer): string[] {
  const text = bytes.toString('latin1');
  const lines: string[] = [];
  let start = 0;
  while (start < text.length) {
    const newline = text.indexOf('\n', start);
    const end = newline < 0 ? text.length : newline + 1;
    lines.push(text.slice(start, end));
    start = end;
  }
  return lines;
}

const lastEdit = (hunk: Hunk): Edit => hunk.at(-1) ?? hunk[0];

function groupIntoHunks(edits: readonly Edit[]): Hunk[] {
  const hunks: [Edit, ...Edit[]][] = [];
  for (const edit of edits) {
    const hunk = hunks.at(-1);
    if (hunk && edit.oldStart - lastEdit(hunk).oldEnd <= 2 * CONTEXT) hunk.push(edit);
    else hunks.push([edit]);
  }
  return hunks;
}

export async function compareTexts(before: Buffer, after: Buffer): Promise<TextDiff> {
  const old = splitLines(before);
  const next = splitLines(after);
  return { old, next, hunks: groupIntoHunks(await findEdits(old, next)) };
}

function* signedLines(role: keyof typeof SIGNS, lines: readonly string[]): Generator<DiffLine> {
  for (const line of lines) {
    if (line.endsWith('\n')) {
      yield { role, text: SIGNS[role] + line.slice(0, -1) };
    } else {
      yield { role, text: SIGNS[role] + line };
      yield { role: 'remark', text: '\\ No newline at end of file' };
    }
  }
}

/** "first,count", from 1. A count of 1 is left out; an empty range names the line before. */
function formatRange(start: number, end: number): string {
  const count = end - start;
  if (count === 0) return `${start},0`;
  if (count === 1) return `${start + 1}`;
  return `${start + 1},${count}`;
}

/** The "@@" line, and the edits with their context. */
export function* hunkLines({ old, next }: TextDiff, hunk: Hunk): Generator<DiffLine> {
  const first = hunk[0];
  const last = lastEdit(hunk);
  const leading = Math.min(CONTEXT, first.oldStart);
  const trailing = Math.min(CONTEXT, old.length - last.oldEnd);
  const oldRange = formatRange(first.oldStart - leading, last.oldEnd + trailing);
  const newRange = formatRange(first.newStart - leading, last.newEnd + trailing);
  yield { role: 'range', text: `@@ -${oldRange} +${newRange} @@` };

  let position = first.oldStart - leading;
  for (const { oldStart, oldEnd, newStart, newEnd } of hunk) {
    yield* signedLines('context', old.slice(position, oldStart));
    yield* signedLines('removed', old.slice(oldStart, oldEnd));
    yield* signedLines('added', next.slice(newStart, newEnd));
    position = oldEnd;
  }
  yield* signedLines('context', old.slice(position, position + trailing));
}

/** The old text with some of the hunks applied. All of them give the new text, byte for byte. */
export function applyHunks(
  { old, next, hunks }: TextDiff,
  isChosen: (hunk: Hunk, index: number) => boolean,
): Buffer {
  const parts: string[] = [];
  let position = 0;
  for (const { oldStart, oldEnd, newStart, newEnd } of hunks.filter(isChosen).flat()) {
    parts.push(old.slice(position, oldStart).join(''));
    parts.push(next.slice(newStart, newEnd).join(''));
    position = oldEnd;
  }
  parts.push(old.slice(position).join(''));
  return Buffer.from(parts.join(''), 'latin1');
}
