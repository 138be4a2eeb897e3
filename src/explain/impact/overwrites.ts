// Tells an edit, after which a file is still there, from an overwrite, after which it is gone.
import { withSameContent } from '../../base/fs/batch.js';
import { nameOf } from '../../base/paths.js';
import { checkAborted, type ProgressMonitor, yieldToEventLoop } from '../../base/progress.js';
import {
  type Change,
  type ChangeSet,
  type Modified,
  oldFileOf,
  sourceOf,
} from '../../tree/model.js';
import { readData, readStart, type Version } from '../../tree/version.js';
import { isCompiled } from './generated.js';

/** How much of a file an edit must keep: every line, in its order, or half of the content. */
export type Need = 'every line' | 'half';

/** Of a larger file, only so much is compared. */
const COMPARED_BYTES = 1 << 20;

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

/** As after a search and replace. It is many times quicker than to go by words. */
function keepsMostLines(oldText: string, nextText: string): boolean {
  if (oldText.includes('\0')) return false;
  const old = oldText.split('\n');
  const weight = (lines: string[]): number =>
    lines.reduce((sum, line) => sum + line.trim().length, 0);
  return weight(lostOf(old, nextText.split('\n'))) < weight(old) / 4;
}

/** What the stats alone can tell. They never show that anything is left: a size proves no content. */
function isPlainlyLost({ before, after, movedFrom }: Modified, need: Need): boolean {
  if (movedFrom !== undefined || after.size === 0) return true;
  return before.size > COMPARED_BYTES && (need === 'every line' || after.size < before.size / 2);
}

/** The start of a file. That of a large one is without its holes, which say nothing. */
async function textOf(version: Version, length: number): Promise<string> {
  const { file, stat } = version;
  if (stat.used === undefined || stat.size <= 2 * COMPARED_BYTES)
    return readStart(file, Math.min(stat.size, length)).toString('latin1');
  let text = '';
  for await (const [, chunk] of readData(version)) {
    text += chunk.toString('latin1');
    if (text.length >= length) break;
  }
  // What counts as data begins and ends with a block, which may be large.
  return text.slice(0, length).replace(/\0+/g, '\0');
}

/** Rejects if a version cannot be read. */
async function keepsByContent(
  set: Pick<ChangeSet, 'directory'>,
  change: Modified,
  need: Need,
): Promise<boolean> {
  const { before, after, path } = change;
  const old = await textOf({ path, stat: before, file: oldFileOf(change) }, COMPARED_BYTES);
  const next = await textOf({ path, stat: after, file: sourceOf(set, change) }, 2 * COMPARED_BYTES);
  if (need === 'every line') return keepsAllLines(old, next);
  if (ONE_VALUE.test(old) && ONE_VALUE.test(next) && !PRECIOUS.test(nameOf(path))) return true;
  return (
    keepsMostLines(old, next) ||
    keepsAllLines(old, next) ||
    isCompiled(change) ||
    keepsHalf(old, next)
  );
}

/** An append meets either need, and the helpers find those several times as fast as we would. */
function findAppends(
  set: Pick<ChangeSet, 'directory'>,
  needs: ReadonlyMap<Modified, Need>,
  monitor: ProgressMonitor,
): Promise<Set<Change>> {
  const grown = [...needs.keys()].filter((change) => {
    const { before, after, movedFrom } = change;
    // For half of a large file, its start is enough.
    const isWanted = before.size <= COMPARED_BYTES || needs.get(change) === 'every line';
    return isWanted && movedFrom === undefined && after.size > before.size;
  });
  const versionsOf = (change: Change): [string, string] => [
    oldFileOf(change),
    sourceOf(set, change),
  ];
  return withSameContent(grown, versionsOf, monitor, 'extended');
}

/**
 * The changes whose new version keeps as much of the old one as each needs. One that cannot be read
 * keeps nothing. Each is compared, however many there are: the command has written them all, too.
 */
export async function findEdits(
  set: Pick<ChangeSet, 'directory'>,
  needs: ReadonlyMap<Modified, Need>,
  monitor: ProgressMonitor,
): Promise<Set<Change>> {
  const edits = await findAppends(set, needs, monitor);
  for (const [change, need] of needs) {
    if (edits.has(change) || isPlainlyLost(change, need)) continue;
    if (await keepsByContent(set, change, need).catch(() => false)) edits.add(change);
    await yieldToEventLoop();
    checkAborted(monitor);
  }
  return edits;
}
