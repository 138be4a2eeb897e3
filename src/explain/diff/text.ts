// Compares one changed file as text, for the review: its counts of lines, and its hunks.
import { yieldToEventLoop } from '../../base/progress.js';
import type { Stat } from '../../base/fs/stat.js';
import { type Change, type ChangeSet, oldFileOf, sourceOf } from '../../tree/model.js';
import { lineCount, readContent, TEXT_LIMIT } from './content.js';
import { compareTexts, type TextDiff } from './hunks.js';

export interface LineCounts {
  added: number;
  removed: number;
}

/** In bytes. Counts are asked for many files at once, and must not hold the review up. */
const COUNT_LIMIT = 2_000_000;

/** What is not a file counts as empty. Undefined for a file that is no readable text. */
function readText(file: string, stat: Stat | undefined, limit: number): Buffer | undefined {
  if (stat?.type !== 'file') return Buffer.alloc(0);
  const content = readContent({ path: file, file, stat }, limit);
  return content.kind === 'text' ? content.bytes : undefined;
}

function readTexts(
  set: Pick<ChangeSet, 'directory'>,
  change: Change,
  limit: number,
): { old: Buffer; next: Buffer } | undefined {
  const { kind, before, after } = change;
  const sizes = [before, after].flatMap((stat) => (stat?.type === 'file' ? [stat.size] : []));
  if (kind === 'metadata' || sizes.length === 0 || Math.max(...sizes) > limit) return undefined;
  const old = readText(oldFileOf(change), before, limit);
  if (!old) return undefined;
  const next = readText(sourceOf(set, change), after, limit);
  return next && { old, next };
}

/** Undefined unless a file's content changes, and both versions are text of at most 2 MB. */
export async function countLines(
  set: Pick<ChangeSet, 'directory'>,
  change: Change,
): Promise<LineCounts | undefined> {
  await yieldToEventLoop();
  const texts = readTexts(set, change, COUNT_LIMIT);
  return texts && countChanged(texts.old, texts.next);
}

export async function countChanged(old: Buffer, next: Buffer): Promise<LineCounts> {
  if (old.length === 0 || next.length === 0)
    return { added: lineCount(next), removed: lineCount(old) };

  const { hunks } = await compareTexts(old, next);
  const counts = { added: 0, removed: 0 };
  for (const { oldStart, oldEnd, newStart, newEnd } of hunks.flat()) {
    counts.added += newEnd - newStart;
    counts.removed += oldEnd - oldStart;
  }
  return counts;
}

/**
 * From the host's version as it is now. Undefined unless a file's content changes, and both
 * versions are readable text.
 */
export async function textDiff(
  set: Pick<ChangeSet, 'directory'>,
  change: Change,
): Promise<TextDiff | undefined> {
  const texts = readTexts(set, change, TEXT_LIMIT);
  return texts && compareTexts(texts.old, texts.next);
}
