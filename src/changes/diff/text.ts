// One change as text: how many lines it adds and removes, and its hunks.
import { yieldToEventLoop } from '../../base/progress.js';
import { type Change, type ChangeSet, originOf, sourceOf } from '../model.js';
import { lineCount, readContent, TEXT_LIMIT } from './content.js';
import { compareTexts, type TextDiff } from './hunks.js';

export interface LineCounts {
  added: number;
  removed: number;
}

/** Counts are asked for many files at once, and must not hold the review up. */
const COUNT_LIMIT = 2_000_000;

function readTexts(
  set: Pick<ChangeSet, 'directory'>,
  change: Change,
  limit: number,
): [Buffer, Buffer] | undefined {
  const { path, kind, before, after } = change;
  const files = [before, after].filter((stat) => stat?.type === 'file');
  if (kind === 'metadata' || files.length === 0 || files.some((stat) => stat && stat.size > limit))
    return undefined;
  const old = readContent(
    before?.type === 'file' ? { path, file: originOf(change), stat: before } : undefined,
    limit,
  );
  if (old.kind !== 'text') return undefined;
  const next = readContent(
    after?.type === 'file' ? { path, file: sourceOf(set, change), stat: after } : undefined,
    limit,
  );
  return next.kind === 'text' ? [old.bytes, next.bytes] : undefined;
}

/** Undefined unless a file's content changes, and both versions are readable text of at most 2 MB. */
export async function countLines(
  set: Pick<ChangeSet, 'directory'>,
  change: Change,
): Promise<LineCounts | undefined> {
  await yieldToEventLoop();
  const texts = readTexts(set, change, COUNT_LIMIT);
  if (!texts) return undefined;
  const [old, next] = texts;
  if (old.length === 0 || next.length === 0)
    return { added: lineCount(next), removed: lineCount(old) };
  const counts = { added: 0, removed: 0 };
  for (const { oldStart, oldEnd, newStart, newEnd } of (
    await compareTexts(old, next)
  ).hunks.flat()) {
    counts.added += newEnd - newStart;
    counts.removed += oldEnd - oldStart;
  }
  return counts;
}

/** From the host's version as it is now. Undefined unless a file's content changes, and both versions are readable text. */
export async function textDiff(
  set: Pick<ChangeSet, 'directory'>,
  change: Change,
): Promise<TextDiff | undefined> {
  const texts = readTexts(set, change, TEXT_LIMIT);
  return texts && compareTexts(...texts);
}
