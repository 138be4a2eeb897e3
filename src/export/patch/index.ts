// Exports a patch for `git apply`, as `git diff --binary` would make it.
import { type Problem, WhatifError } from '../../base/errors.js';
import type { ProgressMonitor } from '../../base/progress.js';
import { isBelow } from '../../base/paths.js';
import type { View } from '../../base/stream.js';
import { quotePath } from '../../base/text/quote.js';
import { type DiffSection, inBatches, joinLines } from '../../explain/diff/batches.js';
import { hasContent, readContent } from '../../explain/diff/content.js';
import { header, headerLines, type Sides, sidesOf, textLines } from '../../explain/diff/git.js';
import { compareTexts, type DiffLine } from '../../explain/diff/hunks.js';
import { asBytes, diffRoot, relativeName } from '../../explain/diff/names.js';
import { joinMoves, keepsContent, type Pair } from '../../explain/diff/pairs.js';
import { blobId, blobIdOfVersion } from '../../git/blob.js';
import {
  checkContents,
  checkPathLengths,
  type Export,
  type ExportRequest,
  type Hazard,
} from '../export.js';
import { readChunks, type Version } from '../../tree/version.js';
import { literalHunk } from './binary.js';
import { separateOmissions } from './omissions.js';

/** `git apply` refuses a patch of 1023 MiB, and holds each file in memory. */
const MOST_BYTES = 1e9;
const TOO_LARGE = 'more than the 1 GB that git apply takes';

/** A file's content, with git's name for it. */
type GitBlob = { id: string; size: number } & (
  { isText: true; content: Buffer } | { isText: false; content: Buffer | AsyncIterable<Buffer> }
);

function blobOf(content: Buffer, isText: boolean): GitBlob {
  return { id: blobId(content), size: content.length, content, isText };
}

/** The file is read twice, since its id stands before its content. */
async function streamedBlob(version: Version, monitor: ProgressMonitor): Promise<GitBlob> {
  const id = await blobIdOfVersion(version, 'sha1', monitor);
  return { id, size: version.stat.size, content: readChunks(version, monitor), isText: false };
}

async function readBlob(version: Version | undefined, monitor: ProgressMonitor): Promise<GitBlob> {
  if (!version) return blobOf(Buffer.alloc(0), true);
  const content = readContent(version);
  if ('bytes' in content) return blobOf(content.bytes, content.kind === 'text');
  // It is large, or else unreadable. Then this throws, and says why.
  return streamedBlob(version, monitor);
}

async function* fileSections(
  sides: Sides,
  root: string,
  monitor: ProgressMonitor,
): AsyncGenerator<DiffSection[]> {
  const old = await readBlob(sides.old, monitor);
  const next = await readBlob(sides.next, monitor);
  const isSame = sides.old !== undefined && sides.next !== undefined && old.id === next.id;
  const headers = headerLines(sides, root, { isSame, ids: { old: old.id, next: next.id } });
  if (isSame) {
    yield [headers];
  } else if (old.isText && next.isText) {
    yield [headers, textLines(sides, root, await compareTexts(old.content, next.content))];
  } else {
    yield [headers, [header('GIT binary patch')]];
    yield* literalHunk(next.size, next.content);
    // This one is for `git apply --reverse`.
    yield* literalHunk(old.size, old.content);
  }
}

function omissionLine({ path, reason }: Problem, root: string): DiffLine {
  const name = quotePath(relativeName(path, root));
  return { role: 'note', text: asBytes(`# Not carried: ${name}: ${reason}`) };
}

async function* patchSections(
  pairs: View<Pair>,
  omissions: readonly Problem[],
  root: string,
  monitor: ProgressMonitor,
): AsyncGenerator<DiffSection[]> {
  yield [omissions.map((omission) => omissionLine(omission, root))];
  for (const pair of pairs) {
    for (const sides of sidesOf(pair)) {
      if (keepsContent(pair)) yield [headerLines(sides, root, { isSame: true })];
      else yield* fileSections(sides, root, monitor);
    }
  }
}

/** The bytes of the patch. Throws when there are more than git takes. */
async function* limitedChunks(batches: AsyncIterable<DiffLine[]>): AsyncGenerator<Buffer> {
  let size = 0;
  for await (const lines of batches) {
    const chunk = joinLines(lines);
    size += chunk.length;
    if (size > MOST_BYTES) {
      throw new WhatifError('REFUSED', `the patch is ${TOO_LARGE}`, {
        hint: 'Export it in parts, with paths after "--", or use --format tar.',
      });
    }
    yield chunk;
  }
}

/** The files and symlinks that the patch names. */
const versionsIn = (pairs: View<Pair>): View<Version> =>
  pairs.flatMap(({ old, next }) =>
    [old, next].filter((version): version is Version => hasContent(version?.stat)),
  );

function checkLimits(pairs: View<Pair>, root: string): void {
  const paths = versionsIn(pairs).map(({ path }) => path);
  checkPathLengths(paths, (path) => relativeName(path, root));
  const toRead = versionsIn(pairs.filter((pair) => !keepsContent(pair)));
  checkContents(toRead, ({ stat }) => (stat.size > MOST_BYTES ? TOO_LARGE : undefined));
}

/** In a subdirectory of the work tree, `git apply` passes over all else without a word. */
function skippedIn(here: string, pairs: View<Pair>, root: string): Hazard {
  const isInSubdirectory = here !== root && diffRoot(here) === root;
  const outside = versionsIn(pairs)
    .map(({ path }) => path)
    .filter((path) => !isBelow(path, here));
  const paths = new Set(isInSubdirectory ? outside : []);
  return {
    effect: 'has paths that "git apply" passes over in this directory',
    problems: [...paths].map((path) => ({ path, reason: 'outside the current directory' })),
    hint: `Export and apply it in ${quotePath(root)}, with the sandbox's name or id.`,
  };
}

export async function exportPatch(request: ExportRequest): Promise<Export> {
  const root = diffRoot(request.cwd);
  const { carried, omissions } = await separateOmissions(request.pairs, root);
  const pairs = joinMoves(carried, request.changes);
  checkLimits(pairs, root);

  const warnings: string[] = [];
  if (root !== request.cwd) {
    const top = quotePath(root);
    warnings.push(`paths in the patch start at the top of the git work tree: apply it in ${top}`);
  }
  const batches = inBatches(patchSections(pairs, omissions, root, request), request);
  const hazards = [skippedIn(request.here, pairs, root)];
  return { carried, hazards, omissions, warnings, chunks: limitedChunks(batches) };
}
