// Before the command runs, makes some files refer to the run's directories in place of the host's:
// the files of earlier runs in which whatif put the real path, those that git and pnpm need, and
// settings. to-host.ts turns each of them back, so none of this shows as a change.
import { readFileSync } from 'node:fs';
import { attempt } from '../../../base/errors.js';
import { childOf, isWithin, isWithinAny, rebase } from '../../../base/paths.js';
import { isHardLinked, type Stat, timeOf } from '../../../base/fs/stat.js';
import { relocatedIn } from '../../../store/relocated.js';
import { encode, raw } from '../../../base/text/bytes.js';
import type { RunSite } from '../../backend.js';
import type { MadeClone } from '../copy/make-clone.js';
import { cloneOf } from '../roots.js';
import { isHostLink } from '../host-links.js';
import { findGitIndexes, findGitPointers, translateIndexes } from './git-files.js';
import { runDirectoryOf, type ScannableClone } from '../run-files.js';
import { LARGEST_FILE, translateContent } from './content.js';
import { isPlainPath, PathMap, type PathPair } from './path-map.js';
import { afterRewrite, Rewriter } from './rewriter.js';
import { findSettings, findVirtualenvFiles, isInWorkTree } from './settings.js';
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
 * fence, a write through one would reach the original. Behind a fence those of a project are left
 * as they are, since git and tar would record the changed target, and the guard sees their use.
 */
function findAbsoluteLinks({ manifest, excluded }: ScannableClone, scopes: string[]): string[] {
  const links = manifest.copies.filter(({ stat }) => {
    // A symlink cannot be changed in place, and a new one would lose its other names.
    if (stat.target === undefined || isHardLinked(stat)) return false;
    return isWithinAny(stat.target, scopes) && !isWithinAny(stat.target, excluded);
  });
  return links.map(({ path }) => path).filter((path) => !isHostLink(manifest.at(path).host));
}

/** The host paths of what the host's tools have made with their own paths in it. */
export function findPathHolders(
  site: RunSite,
  clone: ScannableClone,
  linkedScopes: string[],
): string[] {
  return [
    ...findGitPointers(clone.manifest),
    ...findPnpmRecords(clone),
    ...(isPlainPath(site.directory) ? findVirtualenvFiles(clone.manifest) : []),
    ...(linkedScopes.length > 0 ? findAbsoluteLinks(clone, linkedScopes) : []),
  ];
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

interface Relocation {
  /** What else stands for a host directory: the private caches, and a frozen project. */
  others: readonly PathPair[];
  isFenced: boolean;
  /** By host path, the files whose copies are to get another text. */
  texts?: ReadonlyMap<string, string>;
  /** The host paths of further files that are to name the clones. */
  records?: readonly string[];
}

/** The copies must be recorded, and still open to their owner. The manifests are kept in step. */
export async function relocateToClones(
  site: RunSite,
  clones: readonly MadeClone[],
  { others, isFenced, texts, records = [] }: Relocation,
): Promise<void> {
  const rewriter = new Rewriter(runDirectoryOf(site));
  const topOf = (clone: ScannableClone): string => childOf(site.directory, clone.source);
  const locate = (clone: ScannableClone, path: string): string =>
    rebase(path, clone.scope, topOf(clone));
  const applyAndRecord = async (): Promise<void> => {
    const rewritten = await rewriter.apply();
    for (const [location, stat] of rewritten) {
      const clone = clones.findLast((each) => isWithin(location, topOf(each)));
      if (!clone) continue;
      const path = rebase(location, topOf(clone), clone.scope);
      const { copied } = clone.manifest.at(path);
      if (copied)
        clone.manifest.setCopied(path, { ...afterRewrite(copied, stat), ...timeOf(stat) });
    }
  };

  const map = PathMap.toClone([...clonePairsOf(site, clones), ...others]);
  const scopes = clones.map(({ scope }) => scope);
  const relocated = relocatedIn(site.earlier);
  for (const clone of clones) {
    const { manifest } = clone;
    const links = isFenced && !clone.places ? [] : findAbsoluteLinks(clone, scopes);
    const settings = clone.places && isPlainPath(site.directory) ? findSettings(manifest) : [];
    const paths = new Set([
      ...relocated.filter((path) => manifest.at(path).source !== undefined),
      ...findPathHolders(site, clone, []),
      ...records.filter((path) => cloneOf(clones, path) === clone),
      ...[...links, ...settings].filter((path) => !isFenced || !isInWorkTree(manifest, path)),
    ]);
    for (const path of paths) {
      const copied = manifest.at(path).copied;
      if (copied && !texts?.has(path)) queueTranslation(locate(clone, path), copied, map, rewriter);
    }
  }
  for (const [path, text] of texts ?? []) {
    const clone = cloneOf(clones, path);
    if (clone?.manifest.at(path).copied?.type === 'file')
      rewriter.setContent(locate(clone, path), encode(text));
  }
  await applyAndRecord();

  // The indexes of a clone that was right as it was were translated by an earlier run.
  const manifests = clones.filter(({ places }) => !places).map(({ manifest }) => manifest);
  for (const clone of clones.filter(({ isUpToDate }) => !isUpToDate)) {
    const indexes = findGitIndexes(clone.manifest).map((path) => locate(clone, path));
    // A worktree's index is in its repository, and both are copied whole.
    await translateIndexes(
      indexes,
      clone.places ? [clone.manifest] : manifests,
      'to clone',
      rewriter,
    );
  }
  await applyAndRecord();
}
