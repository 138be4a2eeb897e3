// Enters the changes of a sandbox's earlier runs into a manifest, so that the clone shows them.
import { isWithin, isWithinAny, parentOf } from '../../../base/paths.js';
import { forEachYielding } from '../../../base/progress.js';
import {
  type Change,
  type ChangeSet,
  hasHostSource,
  originOf,
  sourceOf,
  type WithAfter,
} from '../../../tree/model.js';
import { flatten } from '../../../tree/renames.js';
import { openSources } from '../../../tree/sources.js';
import { isDirectory, isHardLinked, sameMtime, sameShape } from '../../../base/fs/stat.js';
import { type CloneManifest, NO_CONTENT } from '../manifest.js';

/** The host may have lost a directory in which an earlier run made changes. */
function restoreParents(manifest: CloneManifest, path: string): void {
  const model = manifest.host.root?.stat;
  const parent = parentOf(path);
  if (path === manifest.scope || !model || isDirectory(manifest.at(parent).wanted)) return;
  const wanted = { ...model, mode: 0o755, xattrs: undefined };
  manifest.override(parent, { wanted, source: NO_CONTENT });
  restoreParents(manifest, parent);
}

/**
 * The host file whose inode the new version has, unless the host has edited that file since: a link
 * to its copy would quietly take that edit in, or take it back. `retimed` has the files whose mtime
 * differs from the host's only because an earlier run set it.
 */
function linkTargetOf(
  manifest: CloneManifest,
  change: WithAfter,
  retimed: ReadonlySet<string>,
): string | undefined {
  const { kind, before, after } = change;
  const keepsInode = kind === 'metadata' && (isHardLinked(before) || isHardLinked(after));
  const linkTo = change.linkTo ?? (keepsInode ? originOf(change) : undefined);
  if (linkTo === undefined) return undefined;
  const { host } = manifest.at(linkTo);
  const isIntact =
    host && sameShape(host, after) && (sameMtime(host, after) || retimed.has(linkTo));
  return isIntact ? linkTo : undefined;
}

/** A directory with changed entries must not get the host's mtime: the commit would keep it. */
function touchParents(
  manifest: CloneManifest,
  changes: readonly Change[],
  earlier: ChangeSet,
  since: number,
): void {
  const now = { mtime: Math.floor(since / 1000), mtimeNs: (since % 1000) * 1e6 };
  const keepTheirTime = new Set(earlier.times.map(({ path }) => path));
  for (const path of new Set(changes.map((change) => parentOf(change.path)))) {
    const { wanted, source } = manifest.at(path);
    if (wanted && source === undefined && !keepTheirTime.has(path))
      manifest.override(path, { wanted: { ...wanted, ...now } });
  }
}

/** `since` is when this run began, in milliseconds. Changes outside the manifest, or in its `inner` roots, are left out. */
export async function applyEarlierRuns(
  manifest: CloneManifest,
  earlier: ChangeSet,
  since: number,
  inner: readonly string[],
): Promise<void> {
  if (earlier.changes.length === 0) return;
  await openSources(earlier);
  const flattened = await flatten(earlier.changes);
  const changes = flattened.filter(
    ({ path }) => isWithin(path, manifest.scope) && !isWithinAny(path, inner),
  );

  const retimed = new Set<string>();
  for (const { path, kind, before } of changes) {
    if (kind === 'metadata' && sameMtime(before, manifest.at(path).host ?? before))
      retimed.add(path);
  }

  await forEachYielding(changes, (change) => {
    const { path, after: wanted } = change;
    if (change.kind === 'deleted') return manifest.override(path, { wanted: undefined });
    const source = isDirectory(wanted) ? NO_CONTENT : sourceOf(earlier, change);
    const linkTo = linkTargetOf(manifest, change, retimed);
    const origin = hasHostSource(change) ? change.source : undefined;
    manifest.override(path, { wanted, source, linkTo, origin });
    restoreParents(manifest, path);
    if (linkTo === undefined) return;
    const target = manifest.at(linkTo);
    if (target.wanted === target.host) manifest.override(linkTo, { wanted: target.host, linkTo });
  });
  touchParents(manifest, changes, earlier, since);
}
