// Changes as a unified diff, for people to read. What git's format cannot say stands in lines that begin with "#".
import { parentOf } from '../../base/paths.js';
import { checkAborted, type ProgressMonitor, yieldToEventLoop } from '../../base/progress.js';
import { withSameContent } from '../../fs/batch.js';
import { formatSize } from '../../text/units.js';
import type { Change, ChangeSet } from '../model.js';
import { readContent, type Version } from './content.js';
import { blobId, header, headerLines, labelsOf, type Sides, sidesOf, textLines } from './git.js';
import type { DiffLine } from './hunks.js';
import { asBytes, diffRoot } from './names.js';
import { notesOn } from './notes.js';
import { joinMoves, type Pair, pairPaths } from './pairs.js';

export interface DiffOptions extends ProgressMonitor {
  /** Where the command ran. Paths are relative to the top of its git work tree, or else to itself. */
  cwd: string;
  /** Narrows what a renamed directory brings along. */
  wanted?: ((change: Change) => boolean) | undefined;
}

const SHORT_ID = 7;
const BATCH_BYTES = 1 << 16;

/** For files that are not read into memory. */
async function haveSameContent([old, next]: Sides): Promise<boolean> {
  if (!old || !next || old.stat.size !== next.stat.size) return false;
  return (
    old.file === next.file || (await withSameContent([0], () => [old.file, next.file])).size > 0
  );
}

async function fileLines(
  sides: Sides,
  root: string,
  isKnownSame: boolean,
): Promise<Iterable<DiffLine>[]> {
  if (isKnownSame) return [headerLines(sides, root, true)];
  const [old, next] = [readContent(sides[0]), readContent(sides[1])];
  const differ = (kind: string, more: string): DiffLine[] => [
    header(`${kind} ${labelsOf(sides, root).join(' and ')} ${more}`),
  ];
  const sizes = sides.flatMap((side) => (side ? [formatSize(side.stat.size)] : [])).join(' -> ');
  if (!('bytes' in old && 'bytes' in next)) {
    if (await haveSameContent(sides)) return [headerLines(sides, root, true)];
    const failure = [old, next].find((content) => content.kind === 'unreadable');
    return [
      headerLines(sides, root, false),
      differ(
        'Files',
        failure
          ? `cannot be compared: ${failure.reason}`
          : `differ, and are too large to show (${sizes})`,
      ),
    ];
  }
  const isSame = !sides.includes(undefined) && old.bytes.equals(next.bytes);
  const head = headerLines(
    sides,
    root,
    isSame,
    [old, next].map(({ bytes }) => blobId(bytes).slice(0, SHORT_ID)),
  );
  if (isSame) return [head];
  return [
    head,
    old.kind === 'text' && next.kind === 'text'
      ? await textLines(sides, root, old.bytes, next.bytes)
      : differ('Binary files', 'differ'),
  ];
}

/** Whether the run left the content alone, and the host has too. A file that cannot be read can still be moved. */
export const keepsContent = ({ change, old, next, stale }: Pair): boolean =>
  old !== undefined &&
  next !== undefined &&
  stale === undefined &&
  (change.kind === 'metadata' || change.movedFrom === old.path);

/** Gathers lines into batches, and lets the event loop run between them. */
export async function* inBatches(
  parts: AsyncIterable<Iterable<DiffLine>>,
  monitor: ProgressMonitor,
): AsyncGenerator<DiffLine[]> {
  let batch: DiffLine[] = [];
  let size = 0;
  for await (const part of parts) {
    for (const line of part) {
      batch.push(line);
      if ((size += line.text.length + 1) < BATCH_BYTES) continue;
      yield batch;
      [batch, size] = [[], 0];
      await yieldToEventLoop();
      checkAborted(monitor);
    }
    await yieldToEventLoop();
    checkAborted(monitor);
  }
  if (batch.length > 0) yield batch;
}

async function* parts(
  set: Pick<ChangeSet, 'directory'>,
  changes: Change[],
  { cwd, wanted }: DiffOptions,
): AsyncGenerator<Iterable<DiffLine>> {
  const root = diffRoot(cwd);
  const all = await joinMoves(await pairPaths(set, changes), changes);
  const pairs = wanted
    ? all.filter(
        ({ change, old }) => wanted(change) || (old && wanted({ ...change, path: old.path })),
      )
    : all;
  const parents = new Set(
    pairs.flatMap(({ change, old }) => [parentOf(change.path), parentOf(old?.path ?? change.path)]),
  );
  for (const pair of pairs) {
    const notes = notesOn(pair, root, (path) => parents.has(path));
    yield notes.map((note) => ({ role: 'note', text: asBytes(`# ${note}`) }));
    for (const sides of sidesOf(pair)) yield* await fileLines(sides, root, keepsContent(pair));
  }
}

/** `changes` may be any part of the set's. The old side is the host as it is now. */
export const diffLines = (
  set: Pick<ChangeSet, 'directory'>,
  changes: Change[],
  options: DiffOptions,
): AsyncGenerator<DiffLine[]> => inBatches(parts(set, changes, options), options);

export const joinLines = (lines: readonly DiffLine[]): Buffer =>
  Buffer.from(lines.map(({ text }) => `${text}\n`).join(''), 'latin1');

/** The exact bytes, which are not safe to show on a terminal. Each buffer ends at the end of a line. */
export async function* unifiedDiff(
  set: Pick<ChangeSet, 'directory'>,
  changes: Change[],
  options: DiffOptions,
): AsyncGenerator<Buffer> {
  for await (const lines of diffLines(set, changes, options)) yield joinLines(lines);
}

/** The diff of any two versions, whose `path` is shown relative to `root`. Only files and symlinks give lines. */
export async function versionLines(
  old: Version | undefined,
  next: Version | undefined,
  root: string,
): Promise<DiffLine[]> {
  let lines: DiffLine[] = [];
  for (const sides of sidesOf({ old, next }))
    for (const part of await fileLines(sides, root, false)) lines = lines.concat([...part]);
  return lines;
}
