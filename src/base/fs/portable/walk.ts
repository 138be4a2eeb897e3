// Lists a tree with Node alone, parents first.
import { attempt } from '../../errors.js';
import { childOf, nameOf } from '../../paths.js';
import { yieldToEventLoop } from '../../progress.js';
import type { Question, WalkEntry, WalkOptions } from '../operations.js';
import { tolerating } from './failures.js';
import { exactStats, inspect, namesIn } from './inspect.js';

const ENTRIES_BETWEEN_YIELDS = 256;

function entryOf(path: string, depth: number, { marks }: WalkOptions): WalkEntry {
  const stats = exactStats(path);
  const entry: WalkEntry = [depth, nameOf(path), inspect(path, stats)];
  // Adding an entry sets two of a directory's times; only `touch` sets all three.
  const isTouched = stats.atimeNs === stats.mtimeNs && stats.mtimeNs === stats.ctimeNs;
  if (marks && stats.isDirectory() && isTouched)
    entry[3] = { born: Number(stats.birthtimeMs), touched: true };
  return entry;
}

export async function walkTree(
  top: string,
  options: WalkOptions,
  isMount: (path: string) => boolean,
  visit: (entry: WalkEntry) => void,
): Promise<void> {
  // In a layer every entry is a change, but a host directory that is closed to us just looks empty.
  const passedOver = options.marks ? ['ENOENT'] : ['ENOENT', 'EACCES', 'EPERM'];
  let visited = 0;

  const shouldEnter = (directory: string, depth: number): boolean =>
    depth < (options.depth ?? Infinity) &&
    !options.skip?.includes(directory) &&
    (depth === 0 || !isMount(directory));

  async function visitBelow(directory: string, depth: number): Promise<void> {
    if (!shouldEnter(directory, depth)) return;
    for (const name of tolerating(passedOver, () => namesIn(directory)) ?? []) {
      const path = childOf(directory, name);
      const entry = tolerating(passedOver, () => entryOf(path, depth + 1, options));
      if (!entry) continue;
      visit(entry);
      visited++;
      if (entry[2].type === 'directory') await visitBelow(path, depth + 1);
      if (visited % ENTRIES_BETWEEN_YIELDS === 0) await yieldToEventLoop();
    }
  }

  const entry = entryOf(top, 0, options);
  visit(entry);
  if (entry[2].type === 'directory') await visitBelow(top, 0);
}

/** Answers the question `written`. What cannot be read is passed over. */
export async function isWritten(question: Extract<Question, { 0: 'written' }>): Promise<boolean> {
  const [, top, seconds, nanoseconds, budget, ...skip] = question;
  const since = BigInt(seconds) * 10n ** 9n + BigInt(nanoseconds);
  const directories = [top];
  let visited = 0;
  // The loop also visits what it adds.
  for (const directory of directories) {
    for (const name of attempt(() => namesIn(directory)) ?? []) {
      if (++visited > budget) return true;
      if (visited % ENTRIES_BETWEEN_YIELDS === 0) await yieldToEventLoop();
      const path = childOf(directory, name);
      const stats = name === '.git' ? undefined : attempt(() => exactStats(path));
      if (!stats || skip.includes(path)) continue;
      if (stats.isDirectory()) directories.push(path);
      else if (stats.mtimeNs >= since && stats.ctimeNs >= since) return true;
    }
  }
  return false;
}
