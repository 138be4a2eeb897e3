// The difference of two texts, in hunks. Text is held as Latin-1, a character a byte, so that every byte survives.
import { type Edit, findEdits } from './align.js';

/** A `note` says what git has no words for. A `range` is a hunk's "@@" line; a `remark` is "\ No newline". */
export type Role = 'note' | 'header' | 'range' | 'context' | 'added' | 'removed' | 'remark';

/** A line of a unified diff, with its leading sign and without its newline. */
export interface DiffLine {
  role: Role;
  /** Bytes, as Latin-1. */
  text: string;
}

/** Edits that stand so close that their context touches. Never empty. */
export type Hunk = readonly Edit[];

export interface TextDiff {
  /** Lines, each with its ending. */
  old: readonly string[];
  next: readonly string[];
  hunks: Hunk[];
}

const CONTEXT = 3;
const SIGNS = { context: ' ', added: '+', removed: '-' };

function splitLines(bytes: Buffer): string[] {
  const text = bytes.toString('latin1');
  const lines: string[] = [];
  for (let start = 0, end; start < text.length; start = end)
    lines.push(text.slice(start, (end = text.indexOf('\n', start) + 1 || text.length)));
  return lines;
}

export async function compareTexts(before: Buffer, after: Buffer): Promise<TextDiff> {
  const [old, next] = [splitLines(before), splitLines(after)];
  const hunks: Edit[][] = [];
  let end = -Infinity;
  for (const edit of await findEdits(old, next)) {
    if (edit.oldStart - end > 2 * CONTEXT) hunks.push([]);
    hunks.at(-1)?.push(edit);
    end = edit.oldEnd;
  }
  return { old, next, hunks };
}

function* marked(
  role: keyof typeof SIGNS,
  lines: readonly string[],
  start: number,
  end: number,
): Generator<DiffLine> {
  for (let at = start; at < end; at++) {
    const line = lines[at] as string;
    const isEnded = line.endsWith('\n');
    yield { role, text: SIGNS[role] + (isEnded ? line.slice(0, -1) : line) };
    if (!isEnded) yield { role: 'remark', text: '\\ No newline at end of file' };
  }
}

const range = (start: number, end: number): string =>
  end - start === 1 ? `${end}` : `${end > start ? start + 1 : start},${end - start}`;

export function* hunkLines({ old, next }: TextDiff, hunk: Hunk): Generator<DiffLine> {
  const [first, last] = [hunk[0] as Edit, hunk.at(-1) as Edit];
  const [lead, trail] = [
    Math.min(CONTEXT, first.oldStart),
    Math.min(CONTEXT, old.length - last.oldEnd),
  ];
  yield {
    role: 'range',
    text: `@@ -${range(first.oldStart - lead, last.oldEnd + trail)} +${range(first.newStart - lead, last.newEnd + trail)} @@`,
  };
  let at = first.oldStart - lead;
  for (const { oldStart, oldEnd, newStart, newEnd } of hunk) {
    yield* marked('context', old, at, oldStart);
    yield* marked('removed', old, oldStart, oldEnd);
    yield* marked('added', next, newStart, newEnd);
    at = oldEnd;
  }
  yield* marked('context', old, at, at + trail);
}

/** The old text with some of the hunks applied. With all of them, that is the new text, byte for byte. */
export function applyHunks(
  { old, next, hunks }: TextDiff,
  isChosen: (hunk: Hunk, index: number) => boolean,
): Buffer {
  const parts: string[] = [];
  let at = 0;
  for (const { oldStart, oldEnd, newStart, newEnd } of hunks.filter(isChosen).flat()) {
    parts.push(old.slice(at, oldStart).join(''), next.slice(newStart, newEnd).join(''));
    at = oldEnd;
  }
  return Buffer.from(parts.join('') + old.slice(at).join(''), 'latin1');
}
