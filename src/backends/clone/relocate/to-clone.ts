// Before the command runs, makes some files refer to the run's directories in place of the host's:
// the files of earlier runs in which whatif put the real path, and a few that git and pnpm need.
// to-host.ts turns each of them back, so none of this shows as a change.
import { readFileSync } from 'node:fs';
import { attempt } from '../../../base/errors.js';
import { childOf, isWithin, isWithinAny, rebase } from '../../../base/paths.js';
import { isHardLinked, type Stat, timeOf } from '../../../base/fs/stat.js';
import { relocatedIn } from '../../../store/relocated.js';
import { raw } from '../../../base/text/bytes.js';
import type { RunSite } from '../../backend.js';
import type { MadeClone } from '../copy/make-clone.js';
import { findGitIndexes, findGitPointers, translateIndexes } from './git-files.js';
import { runDirectoryOf, type ScannableClone } from '../run-files.js';
import { LARGEST_FILE, translateContent } from './content.js';
import { PathMap, type PathPair } from './path-map.js';
import { afterRewrite, Rewriter } from './rewriter.js';
import { clonePairsOf } from './to-host.js';

/** pnpm refuses to work on a node_modules whose record names another store than its own. */
function findPnpmRecords({ manifest }: ScannableClone): string[] {
  const name = '.modules.yaml';
  const directories = manifest.copies
    .directories()
    .filter(({ entry }) => entry.children?.has(name));
  return directories.map(({ path }) => childOf(path, name));
}

/**
 * The host paths of the symlinks that lead into one of the `scopes` by an absolute path. Without a
 * fence, a write through one would reach the original. Behind a fence they are left as they are,
 * since git and tar would record the changed target.
 */
function findAbsoluteLinks({ manifest, excluded }: ScannableClone, scopes: string[]): string[] {
  const links = manifest.copies.filter(({ stat }) => {
    // A symlink cannot be changed in place, and a new one would lose its other names.
    if (stat.target === undefined || isHardLinked(stat)) return false;
    return isWithinAny(stat.target, scopes) && !isWithinAny(stat.target, excluded);
  });
  return links.map(({ path }) => path);
}

export function queueTranslation(
  location: string,
  stat: Stat,
  map: PathMap,
  rewriter: Rewriter,
): void {
  if (stat.target !== undefined) {
    const target = map.translatePath(stat.target);
    if (target !== stat.target) rewriter.setTarget(location, target);
  } else if (stat.type === 'file' && stat.size <= LARGEST_FILE) {
    const content = attempt(() => readFileSync(raw(location)));
    const translated = content && translateContent(content, map);
    if (translated) rewriter.setContent(location, translated);
  }
}

/** The copies must be recorded, and still open to their owner. The manifests are kept in step. */
export async function relocateToClones(
  site: RunSite,
  clones: readonly MadeClone[],
  { caches, isFenced }: { caches: readonly PathPair[]; isFenced: boolean },
): Promise<void> {
  const rewriter = new Rewriter(runDirectoryOf(site));
  const topOf = (clone: ScannableClone): string => childOf(site.directory, clone.source);
  const locate = (clone: ScannableClone, path: string): string =>
    rebase(path, clone.scope, topOf(clone));
  const applyAndRecord = async (): Promise<void> => {
    const rewritten = await rewriter.apply();
    for (const [location, stat] of rewritten) {
      const clone = clones.find((each) => isWithin(location, topOf(each)));
      if (!clone) continue;
      const path = rebase(location, topOf(clone), clone.scope);
      const { copied } = clone.manifest.at(path);
      if (copied)
        clone.manifest.setCopied(path, { ...afterRewrite(copied, stat), ...timeOf(stat) });
    }
  };

  const map = PathMap.toClone([...clonePairsOf(site, clones), ...caches]);
  const scopes = clones.map(({ scope }) => scope);
  const relocated = relocatedIn(site.earlier);
  for (const clone of clones) {
    const { manifest } = clone;
    const paths = new Set([
      ...relocated.filter((path) => manifest.at(path).source !== undefined),
      ...findGitPointers(manifest),
      ...findPnpmRecords(clone),
      ...(isFenced ? [] : findAbsoluteLinks(clone, scopes)),
    ]);
    for (const path of paths) {
      const copied = manifest.at(path).copied;
      if (copied) queueTranslation(locate(clone, path), copied, map, rewriter);
    }
  }
  await applyAndRecord();

  // The indexes of a clone that was right as it was were translated by an earlier run.
  const outdated = clones.filter(({ isUpToDate }) => !isUpToDate);
  const indexes = outdated.flatMap((clone) =>
    findGitIndexes(clone.manifest).map((path) => locate(clone, path)),
  );
  const manifests = clones.map(({ manifest }) => manifest);
  await translateIndexes(indexes, manifests, 'to clone', rewriter);
  await applyAndRecord();
}
