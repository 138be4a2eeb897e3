// Tells an edit, after which a file is still there, from an overwrite, after which it is gone.
import { nameOf } from '../../base/paths.js';
import { type ChangeSet, type Modified, oldFileOf, sourceOf } from '../../tree/model.js';
import { readStart } from '../../tree/version.js';
import { isCompiled } from './generated.js';

/** "extended": every line is still there, in its order. "edited": half of the content is. */
export type Overwrite = 'extended' | 'edited' | 'replaced';

/** Of a larger file, only so much is compared. */
export const COMPARED_BYTES = 1 << 20;

/** Their tools write them anew from what they have read, and from a manifest. */
export const LOCK_FILE =
  /^((package-lock|npm-shrinkwrap)\.json|pnpm-lock\.yaml|go\.sum|bun\.lockb|[\w.-]+\.lock)$/;
/** One value, such as a counter or a version. To set it to another is to edit it. */
const ONE_VALUE = /^[^\0\n]{1,80}\n?$/;
/** What people cannot make again, however short it is. */
export const PRECIOUS =
  /\.(jpe?g|png|gif|heic|tiff?|raw|dng|cr[23]|nef|arw|psd|mov|mp[34]|mkv|wav|flac|pdf|docx?|xlsx?|pptx?|od[tsp]|kdbx|pem|key)$/i;

/** The last item of a list gets a comma when another one follows. */
const linesOf = (text: string): string[] => text.replace(/\r?\n$/, '').split(/,?\r?\n/);

function keepsAllLines(old: string, next: string): boolean {
  if (next.startsWith(old)) return true;
  const lines = linesOf(next);
  let at = 0;
  return linesOf(old).every((line) => (at = lines.indexOf(line, at) + 1) > 0);
}

/** The items of `old` that `next` lacks, each as often as it does. */
function lostOf(old: readonly string[], next: readonly string[]): string[] {
  const counts = new Map<string, number>();
  for (const item of next) counts.set(item, (counts.get(item) ?? 0) + 1);
  return old.filter((item) => {
    const left = counts.get(item) ?? 0;
    counts.set(item, left - 1);
    return left <= 0;
  });
}

const lengthOf = (words: readonly string[]): number => words.join('').length;
const phrasesOf = (words: readonly string[]): string[] =>
  words.slice(2).map((word, index) => `${words[index]} ${words[index + 1]} ${word}`);

/** More different words than a search and replace takes away. */
const MANY_WORDS = 10;

/** By words, so that a formatter's work counts as an edit. */
function keepsHalf(oldText: string, nextText: string): boolean {
  const gap = oldText.includes('\0') ? /[\0\n]+/ : /[^\w\x80-\xff]+/;
  const [old, next] = [oldText.split(gap), nextText.split(gap)];
  const lost = lostOf(old, next);
  if (lengthOf(lost) > lengthOf(old) / 2) return false;
  if (new Set(lost).size < MANY_WORDS) return true;
  // Another month's table has much the same words, in other company.
  return lostOf(phrasesOf(old), phrasesOf(next)).length <= old.length / 2;
}

/** Throws if a version cannot be read. */
export function overwriteOf(set: Pick<ChangeSet, 'directory'>, change: Modified): Overwrite {
  const { before, after, movedFrom, path } = change;
  if (movedFrom !== undefined || after.size === 0) return 'replaced';
  const isWhole = before.size <= COMPARED_BYTES;
  if (!isWhole && after.size < before.size / 2) return 'replaced';
  const old = readStart(oldFileOf(change), Math.min(before.size, COMPARED_BYTES)).toString(
    'latin1',
  );
  const next = readStart(sourceOf(set, change), Math.min(after.size, 2 * COMPARED_BYTES)).toString(
    'latin1',
  );
  if (isWhole && keepsAllLines(old, next)) return 'extended';
  const isValue = ONE_VALUE.test(old) && ONE_VALUE.test(next) && !PRECIOUS.test(nameOf(path));
  return isValue || isCompiled(change) || keepsHalf(old, next) ? 'edited' : 'replaced';
}
