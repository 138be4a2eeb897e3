// A patch for `git apply`, as `git diff --binary` would make it.
import { type Problem, WhatifError } from '../../base/errors.js';
import { readChunks, readContent, type Version } from '../../changes/diff/content.js';
import {
  blobHash,
  blobId,
  header,
  headerLines,
  type Sides,
  sidesOf,
  textLines,
} from '../../changes/diff/git.js';
import type { DiffLine } from '../../changes/diff/hunks.js';
import { asBytes, diffRoot, relativeName } from '../../changes/diff/names.js';
import { joinMoves, type Pair } from '../../changes/diff/pairs.js';
import { inBatches, joinLines, keepsContent } from '../../changes/diff/unified.js';
import { quotePath } from '../../text/quote.js';
import { checkContents, type Export, type Request } from '../export.js';
import { literalHunk } from './binary.js';
import { sortOut } from './limits.js';

/** `git apply` refuses a patch of 1023 MiB, and holds each file in memory. */
const LIMIT = 1e9;
const TOO_LARGE = 'more than the 1 GB that git apply takes';

interface Blob {
  id: string;
  size: number;
  content: Buffer | AsyncIterable<Buffer>;
  isText: boolean;
}

async function readBlob(version: Version | undefined): Promise<Blob> {
  const read = readContent(version);
  if ('bytes' in read)
    return {
      id: blobId(read.bytes),
      size: read.bytes.length,
      content: read.bytes,
      isText: read.kind === 'text',
    };
  // Read twice, since its name stands before it. If it cannot be read, this says why.
  const large = version as Version;
  const hash = blobHash(large.stat.size);
  for await (const chunk of readChunks(large)) hash.update(chunk);
  return {
    id: hash.digest('hex'),
    size: large.stat.size,
    content: readChunks(large),
    isText: false,
  };
}

async function* fileParts(sides: Sides, root: string): AsyncGenerator<Iterable<DiffLine>> {
  const [old, next] = [await readBlob(sides[0]), await readBlob(sides[1])];
  const isSame = !sides.includes(undefined) && old.id === next.id;
  yield headerLines(sides, root, isSame, [old.id, next.id]);
  if (isSame) return;
  if (old.isText && next.isText) {
    yield await textLines(sides, root, old.content as Buffer, next.content as Buffer);
  } else {
    yield [header('GIT binary patch')];
    // The second is for `git apply --reverse`.
    for (const { size, content } of [next, old]) yield* literalHunk(size, content);
  }
}

async function* parts(
  pairs: readonly Pair[],
  omissions: readonly Problem[],
  root: string,
): AsyncGenerator<Iterable<DiffLine>> {
  yield omissions.map(({ path, reason }) => ({
    role: 'note',
    text: asBytes(`# Not carried: ${quotePath(relativeName(path, root))}: ${reason}`),
  }));
  for (const pair of pairs) {
    for (const sides of sidesOf(pair)) {
      if (keepsContent(pair)) yield headerLines(sides, root, true);
      else yield* fileParts(sides, root);
    }
  }
}

async function* chunksOf(batches: AsyncIterable<DiffLine[]>): AsyncGenerator<Buffer> {
  let size = 0;
  for await (const lines of batches) {
    const chunk = joinLines(lines);
    if ((size += chunk.length) > LIMIT)
      throw new WhatifError('REFUSED', `the patch is ${TOO_LARGE}`, {
        hint: 'Export it in parts, with paths after "--", or use --format tar.',
      });
    yield chunk;
  }
}

export async function exportPatch(request: Request): Promise<Export> {
  const root = diffRoot(request.cwd);
  const { carried, omissions } = await sortOut(request.pairs, root);
  const pairs = await joinMoves(carried, request.changes);
  const versions = pairs
    .filter((pair) => !keepsContent(pair))
    .flatMap(({ old, next }) => [old, next].filter((version) => version !== undefined));
  checkContents(versions, ({ stat }) => (stat.size > LIMIT ? TOO_LARGE : undefined));
  const warnings =
    root === request.cwd
      ? []
      : [
          `paths in the patch start at the top of the git work tree: apply it in ${quotePath(root)}`,
        ];
  return {
    omissions,
    warnings,
    chunks: chunksOf(inBatches(parts(pairs, omissions, root), request)),
  };
}
