// Tells a frozen project's manifests what whatif itself has put into the clones, so that no scan
// takes that for a change.
import { join } from 'node:path';
import { statEach } from '../../base/fs/batch.js';
import { timeOf } from '../../base/fs/stat.js';
import { childOf, nameOf, rebase } from '../../base/paths.js';
import { FROZEN } from '../../tree/originals.js';
import { awaitClockTick } from '../clone/copy/record.js';
import { INDEX_NAME, translateIndexes } from '../clone/relocate/git-files.js';
import { afterRewrite, Rewriter } from '../clone/relocate/rewriter.js';
import type { Clone } from '../clone/run-files.js';
import type { Rewrite } from '../live-view.js';
import { cloneAt, type FrozenProject } from './project.js';

/**
 * Gives git's indexes at these host paths the stat data of the copies. Those of `asFrozen` are the
 * host's version, and go on counting as that.
 */
export async function fitIndexes(
  directory: string,
  clones: readonly Clone[],
  paths: readonly string[],
  asFrozen: readonly string[] = paths,
): Promise<void> {
  if (paths.length === 0) return;
  const locate = (path: string): string => {
    const { scope = '', source = '' } = cloneAt(clones, path) ?? {};
    return rebase(path, scope, childOf(directory, source));
  };
  const rewriter = new Rewriter(join(directory, FROZEN));
  const manifests = clones.map(({ manifest }) => manifest);
  await translateIndexes(paths.map(locate), manifests, 'to clone', rewriter);
  const rewritten = await rewriter.apply();
  for (const path of asFrozen) {
    const manifest = cloneAt(clones, path)?.manifest;
    const [copied, now] = [manifest?.at(path).copied, rewritten.get(locate(path))];
    if (copied && now) manifest?.setCopied(path, { ...afterRewrite(copied, now), ...timeOf(now) });
  }
}

/** Call after a rewind. It passes over what is outside the project. */
export async function noteRewrite(project: FrozenProject, rewrite: Rewrite): Promise<void> {
  const placed = [...rewrite.placed, ...rewrite.newDirectories].filter(({ path }) =>
    project.covers(path),
  );
  if (placed.length === 0) return;
  const clones = await project.clones();
  const asFrozen = placed.filter(({ isHostVersion }) => isHostVersion).map(({ path }) => path);
  await statEach(
    asFrozen,
    (path) => project.locate(path) ?? '',
    (path, stat) => stat && cloneAt(clones, path)?.manifest.setCopied(path, stat),
  );
  // A new inode that stands for a host file with several names. It has a stamp that proves nothing.
  const restored = new Set(asFrozen);
  const standIns = placed.filter(
    ({ isHostVersion, hostFile = '' }) =>
      !isHostVersion && rewrite.paths.has(hostFile) && !restored.has(hostFile),
  );
  await statEach(
    standIns,
    ({ path }) => project.locate(path) ?? '',
    ({ hostFile = '' }, stat) => {
      const manifest = cloneAt(clones, hostFile)?.manifest;
      const copied = manifest?.at(hostFile).copied;
      if (stat && copied)
        manifest.setCopied(hostFile, { ...copied, ino: stat.ino, ctime: stat.ctime + 1 });
    },
  );
  const isIndex = (path: string): boolean => nameOf(path) === INDEX_NAME;
  const files = placed.filter(({ meant }) => meant.type === 'file').map(({ path }) => path);
  await fitIndexes(project.directory, clones, files.filter(isIndex), asFrozen.filter(isIndex));
  project.update({ isAsKept: false });
  await Promise.all([project.saveManifests(), awaitClockTick(project.folder, {})]);
}
