// Tells what kind of content a version has, and so how a diff can show it.
import { reasonOf } from '../../base/errors.js';
import type { Stat } from '../../base/fs/stat.js';
import { encode } from '../../base/text/bytes.js';
import { readWhole, type Version } from '../../tree/version.js';

/** A file with more bytes is not compared line by line. */
export const TEXT_LIMIT = 16_000_000;
/** Nor is one with more lines. */
const MOST_LINES = 1 << 20;

const NEWLINE = 0x0a;

export type Content =
  | { kind: 'text' | 'binary'; bytes: Buffer }
  | { kind: 'large' }
  | { kind: 'unreadable'; reason: string };

/** Whether it is of a type that git stores. */
export const hasContent = (stat: Stat | undefined): boolean =>
  stat?.type === 'file' || stat?.type === 'symlink';

/** A last line without a newline counts too. */
export function lineCount(bytes: Buffer): number {
  let count = 0;
  let start = 0;
  while (start < bytes.length) {
    count++;
    const newline = bytes.indexOf(NEWLINE, start);
    if (newline < 0) break;
    start = newline + 1;
  }
  return count;
}

function classify(bytes: Buffer | undefined): Content {
  if (!bytes) return { kind: 'large' };
  if (bytes.includes(0)) return { kind: 'binary', bytes };
  if (bytes.length > MOST_LINES && lineCount(bytes) > MOST_LINES) return { kind: 'large' };
  return { kind: 'text', bytes };
}

/** A symlink's content is its target, as for git. What does not exist is empty. */
export function readContent(version: Version | undefined, limit = TEXT_LIMIT): Content {
  if (version?.stat.type !== 'file')
    return { kind: 'text', bytes: encode(version?.stat.target ?? '') };
  try {
    return classify(readWhole(version, limit));
  } catch (error) {
    return { kind: 'unreadable', reason: reasonOf(error) };
  }
}
