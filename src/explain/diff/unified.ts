// Changes as a unified diff, for people to read. The format is git's, and what that cannot say
// stands in lines that begin with "#".
import { parentOf } from '../../base/paths.js';
import type { ProgressMonitor } from '../../base/progress.js';
import { withSameContent } from '../../base/fs/batch.js';
import { formatSize } from '../../base/text/units.js';
import { blobId } from '../../git/blob.js';
import type { Change } from '../../tree/model.js';
import type { Version } from '../../tree/version.js';
import type { View } from '../../base/stream.js';
import type { Changes } from '../../tree/stream.js';
import { type DiffSection, inBatches, joinLines } from './batches.js';
import { type Content, readContent } from './content.js';
import { DatabaseDiffs } from './databases.js';
import { bothLabels, header, headerLines, type Sides, sidesOf, textLines } from './git.js';
import { compareTexts, type DiffLine } from './hunks.js';
import { asBytes, diffRoot } from './names.js';
import { noteOn } from './notes.js';
import { ownFilesFirst } from './order.js';
import {
  type ChangeSource,
  joinMoves,
  keepsContent,
  type Pair,
  pairsWithConflicts,
} from './pairs.js';

export interface DiffOptions extends ProgressMonitor {
  /** Where the command ran. Paths start at the top of its git work tree, or else at itself. */
  cwd: string;
  /** Narrows what a renamed directory brings along. */
  wanted?: ((change: Change) => boolean) | undefined;
  /** Shows only the first of a database's many rows, unless some changes are `wanted`. */
  isBrief?: boolean;
}

const SHORT_ID_LENGTH = 7;

const shortId = (bytes: Buffer): string => blobId(bytes).slice(0, SHORT_ID_LENGTH);

/** Compares two files without reading them into memory. */
async function haveSameContent(sides: Sides, monitor: ProgressMonitor): Promise<boolean> {
  const { old, next } = sides;
  if (!old || !next || old.stat.size !== next.stat.size) return false;
  if (old.file === next.file) return true;
  const same = await withSameContent([sides], () => [old.file, next.file], monitor);
  return same.has(sides);
}

function whyNotShown({ old, next }: Sides, contents: readonly Content[]): string {
  const failure = contents.find((content) => content.kind === 'unreadable');
  if (failure) return `cannot be compared: ${failure.reason}`;
  const sizes = [old, next].flatMap((version) => (version ? [formatSize(version.stat.size)] : []));
  return `differ, and are too large to show (${sizes.join(' -> ')})`;
}

/** The headers of one file, and its hunks or a line that says why there are none. */
async function fileSections(
  sides: Sides,
  root: string,
  monitor: ProgressMonitor,
): Promise<DiffSection[]> {
  const old = readContent(sides.old);
  const next = readContent(sides.next);
  if (!('bytes' in old && 'bytes' in next)) {
    const isSame = await haveSameContent(sides, monitor);
    const headers = headerLines(sides, root, { isSame });
    if (isSame) return [headers];
    const reason = whyNotShown(sides, [old, next]);
    return [headers, [header(`Files ${bothLabels(sides, root)} ${reason}`)]];
  }

  if (sides.old && sides.next && old.bytes.equals(next.bytes))
    return [headerLines(sides, root, { isSame: true })];
  const ids = { old: shortId(old.bytes), next: shortId(next.bytes) };
  const headers = headerLines(sides, root, { isSame: false, ids });
  if (old.kind === 'binary' || next.kind === 'binary')
    return [headers, [header(`Binary files ${bothLabels(sides, root)} differ`)]];
  return [headers, textLines(sides, root, await compareTexts(old.bytes, next.bytes))];
}

/** A rename is shown if either of its ends is wanted. */
function onlyWanted(pairs: View<Pair>, wanted: DiffOptions['wanted']): View<Pair> {
  if (!wanted) return pairs;
  return pairs.filter(
    ({ change, old }) => wanted(change) || (!!old && wanted({ ...change, path: old.path })),
  );
}

/** The directories in which the diff shows something. */
function parentsOf(pairs: Iterable<Pair>): Set<string> {
  const parents = new Set<string>();
  for (const { change, old } of pairs) {
    parents.add(parentOf(change.path));
    if (old && old.path !== change.path) parents.add(parentOf(old.path));
  }
  return parents;
}

async function* sectionsInOrder(
  set: ChangeSource,
  changes: Changes,
  { cwd, wanted, ...monitor }: DiffOptions,
  databases: DatabaseDiffs,
): AsyncGenerator<DiffSection[]> {
  const root = diffRoot(cwd);
  const pairs = onlyWanted(joinMoves(await pairsWithConflicts(set, changes), changes), wanted);
  const parents = parentsOf(pairs);
  for (const pair of await ownFilesFirst(pairs, cwd)) {
    const sections: DiffSection[] = [];
    const note = noteOn(pair, root, parents.has(pair.change.path));
    if (note !== undefined) sections.push([{ role: 'note', text: asBytes(`# ${note}`) }]);
    for (const sides of sidesOf(pair)) {
      if (keepsContent(pair)) sections.push(headerLines(sides, root, { isSame: true }));
      else sections.push(...(await fileSections(sides, root, monitor)));
    }
    const rows = databases.linesAfter(pair.change, root);
    if (rows) sections.push(await rows);
    yield sections;
  }
}

/** `changes` may be any part of the set's. The old side is the host as it is now. */
export async function* diffLines(
  set: ChangeSource,
  changes: Changes,
  options: DiffOptions,
): AsyncGenerator<DiffLine[]> {
  const databases = await DatabaseDiffs.of(set, changes, options);
  try {
    yield* inBatches(sectionsInOrder(set, changes, options, databases), options);
  } finally {
    await databases.close();
  }
}

/** The exact bytes, which are not safe to show on a terminal. Each buffer ends with a line. */
export async function* unifiedDiff(
  set: ChangeSource,
  changes: Changes,
  options: DiffOptions,
): AsyncGenerator<Buffer> {
  for await (const lines of diffLines(set, changes, options)) yield joinLines(lines);
}

/** The diff of any two versions, named relative to `root`. Only files and symlinks give lines. */
export async function versionLines(
  old: Version | undefined,
  next: Version | undefined,
  root: string,
): Promise<DiffLine[]> {
  const sections: DiffSection[] = [];
  for (const sides of sidesOf({ old, next }))
    sections.push(...(await fileSections(sides, root, {})));
  return sections.flatMap((section) => [...section]);
}
