// The files of git's that a clone has to rewrite. A worktree or submodule has a `.git` file that
// points to its repository, which is cloned too. And an index is given the copies' stat data before
// the run, and the host's afterwards: see git/stat-cache.ts.
import { readFileSync } from 'node:fs';
import { attempt } from '../../../base/errors.js';
import { childOf } from '../../../base/paths.js';
import { isDirectory, type Stat } from '../../../base/fs/stat.js';
import { raw } from '../../../base/text/bytes.js';
import { type CloneManifest, isTrueCopy, type ManifestEntry } from '../manifest.js';
import type { Rewriter } from './rewriter.js';

export const INDEX_NAME = 'index';
const LONGEST_POINTER = 8192;

/** The files that join worktrees and repositories: `.git`, and `gitdir` for the way back. */
export function findGitPointers(manifest: CloneManifest): string[] {
  const pointers: string[] = [];
  for (const { entry, path } of manifest.copies.directories()) {
    const names = entry.children?.has('commondir') ? ['.git', 'gitdir'] : ['.git'];
    for (const name of names) {
      const copied = entry.children?.get(name)?.stat;
      if (copied?.type === 'file' && copied.size <= LONGEST_POINTER)
        pointers.push(childOf(path, name));
    }
  }
  return pointers;
}

/** The host paths of the indexes in a clone: of the project, its submodules and its worktrees. */
export function findGitIndexes(manifest: CloneManifest): string[] {
  return manifest.copies
    .directories()
    .filter(({ entry }) => entry.children?.has('HEAD'))
    .filter(({ entry }) => entry.children?.get(INDEX_NAME)?.stat.type === 'file')
    .map(({ path }) => childOf(path, INDEX_NAME));
}

function replacementFor(
  { host, wanted, copied }: ManifestEntry,
  direction: 'to clone' | 'to host',
): { from: Stat; to: Stat } | undefined {
  if (!wanted || !copied || isDirectory(copied) || !isTrueCopy(copied, wanted)) return undefined;
  if (direction === 'to clone') return { from: wanted, to: copied };
  // The copy of an earlier run's version is what the sandbox holds after this run.
  return wanted === host ? { from: copied, to: host } : undefined;
}

/** Queues new content for those of `files`, in the clones, that are indexes and need it. */
export async function translateIndexes(
  files: readonly string[],
  manifests: readonly CloneManifest[],
  direction: 'to clone' | 'to host',
  rewriter: Pick<Rewriter, 'setContent'>,
): Promise<void> {
  if (files.length === 0) return;
  const { StatReplacements } = await import('../../../git/stat-cache.js');
  const replacements = new StatReplacements();
  for (const manifest of manifests) {
    for (const entry of manifest.entries()) {
      const replacement = replacementFor(entry, direction);
      if (replacement) replacements.add(replacement);
    }
  }
  for (const file of files) {
    const index = attempt(() => readFileSync(raw(file)));
    if (index && replacements.applyTo(index)) rewriter.setContent(file, index);
  }
}
