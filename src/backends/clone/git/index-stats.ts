// Git's index records each file's inode number and ctime, and a copy has others. To commands such
// as `git diff-index`, every file of a clone would look modified. So the index is given the copies'
// stat data before the run, and the host's afterwards.
import { readFileSync } from 'node:fs';
import { attempt } from '../../../base/errors.js';
import { childOf } from '../../../base/paths.js';
import { isDirectory } from '../../../base/fs/stat.js';
import { raw } from '../../../base/text/bytes.js';
import { type CloneManifest, isTrueCopy, type ManifestEntry } from '../manifest.js';
import type { Rewriter } from '../relocate/rewriter.js';
import type { StatReplacement } from './index-file.js';

export const INDEX_NAME = 'index';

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
): StatReplacement | undefined {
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
  const { low32, replaceIndexStats } = await import('./index-file.js');
  const replacements = new Map<number, StatReplacement>();
  for (const manifest of manifests) {
    for (const entry of manifest.entries()) {
      const replacement = replacementFor(entry, direction);
      if (replacement) replacements.set(low32(replacement.from.ino), replacement);
    }
  }
  for (const file of files) {
    const index = attempt(() => readFileSync(raw(file)));
    if (index && replaceIndexStats(index, replacements)) rewriter.setContent(file, index);
  }
}
