// Lays the changes of earlier runs over a manifest, so that the clone is made with them.
import { nameOf, parentOf } from '../../base/paths.js';
import { forEachYielding } from '../../base/progress.js';
import { type Change, type ChangeSet, originOf, sourceOf } from '../../changes/model.js';
import { flatten } from '../../changes/renames.js';
import { openSources } from '../../changes/sources.js';
import { isDirectory, isHardLinked, sameMtime, sameShape, type Stat } from '../../fs/stat.js';
import type { CloneManifest, ManifestEntry } from './manifest.js';

function place(manifest: CloneManifest, path: string): ManifestEntry {
  const known = manifest.at(path);
  if (known) return known;
  const item: ManifestEntry = {};
  (place(manifest, parentOf(path)).children ??= new Map()).set(nameOf(path), item);
  return item;
}

/** The host may have lost a directory in which an earlier run made changes. */
function restoreParents(manifest: CloneManifest, path: string): void {
  if (path === manifest.scope) return;
  const parent = manifest.at(parentOf(path)) as ManifestEntry;
  if (isDirectory(parent.meant)) return;
  Object.assign(parent, {
    meant: { ...(manifest.root.host as Stat), mode: 0o755, xattrs: undefined },
    source: '',
  });
  restoreParents(manifest, parentOf(path));
}

/** `since` is when the run began, in milliseconds. */
export async function replay(
  manifest: CloneManifest,
  earlier: ChangeSet,
  since: number,
): Promise<void> {
  if (earlier.changes.length === 0) return;
  await openSources(earlier);
  const changes = await flatten(earlier.changes);
  const isIntact = ({ path, kind, before }: Change): boolean =>
    kind === 'metadata' && sameMtime(before, manifest.at(path)?.host ?? before);
  const retimed = new Set<string | undefined>(changes.filter(isIntact).map(({ path }) => path));
  await forEachYielding(changes, (change) => {
    const { path, kind, after } = change;
    const item = after ? place(manifest, path) : manifest.at(path);
    if (!item) return;
    item.meant = after;
    item.linkTo = undefined;
    item.source = after && (isDirectory(after) ? '' : sourceOf(earlier, change));
    if (!after) return;
    restoreParents(manifest, path);
    // Had the host edited such a file since, the link would quietly take that edit in, or back.
    const linkTo =
      change.linkTo ?? (kind === 'metadata' && isHardLinked(after) ? originOf(change) : undefined);
    const host = linkTo === undefined ? undefined : manifest.at(linkTo)?.host;
    if (!host || !sameShape(host, after) || !(sameMtime(host, after) || retimed.has(linkTo)))
      return;
    item.linkTo = linkTo;
    const target = manifest.at(linkTo as string) as ManifestEntry;
    if (target.meant === host) target.linkTo = linkTo;
  });

  // A directory whose entries have changed must not get the host's mtime, or the commit would put that back.
  const now = { mtime: Math.floor(since / 1000), mtimeNs: (since % 1000) * 1e6 };
  const steady = new Set(earlier.times.map(({ path }) => path));
  for (const path of new Set(changes.map((change) => parentOf(change.path)))) {
    const item = manifest.at(path);
    if (item?.meant && item.source === undefined && !steady.has(path))
      item.meant = { ...item.meant, ...now };
  }
}
