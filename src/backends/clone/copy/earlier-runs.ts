// Enters the changes of a sandbox's earlier runs into a manifest, so that the clone shows them.
import { isWithin, nameOf, parentOf } from '../../../base/paths.js';
import { forEachYielding } from '../../../base/progress.js';
import {
  type Change,
  type ChangeSet,
  originOf,
  sourceOf,
  type WithAfter,
} from '../../../tree/model.js';
import { flatten } from '../../../tree/renames.js';
import { openSources } from '../../../tree/sources.js';
import { isDirectory, isHardLinked, sameMtime, sameShape } from '../../../base/fs/stat.js';
import type { ManifestEntry } from '../manifest/entry.js';
import type { CloneManifest } from '../manifest/manifest.js';

/** A directory is made anew, so it has no content to copy. */
const NO_CONTENT = '';

/** The entry at a path, which is added if there is none. */
function ensureEntry(manifest: CloneManifest, path: string): ManifestEntry {
  const known = manifest.at(path);
  if (known) return known;
  const entry: ManifestEntry = {};
  const parent = ensureEntry(manifest, parentOf(path));
  parent.children ??= new Map();
  parent.children.set(nameOf(path), entry);
  return entry;
}

/** The host may have lost a directory in which an earlier run made changes. */
function restoreParents(manifest: CloneManifest, path: string): void {
  const model = manifest.root.host;
  if (path === manifest.scope || !model) return;
  const parent = ensureEntry(manifest, parentOf(path));
  if (isDirectory(parent.wanted)) return;
  parent.wanted = { ...model, mode: 0o755, xattrs: undefined };
  parent.source = NO_CONTENT;
  restoreParents(manifest, parentOf(path));
}

/** The host file whose inode the new version has, if any. */
function linkTargetOf(change: WithAfter): string | undefined {
  if (change.linkTo !== undefined) return change.linkTo;
  return change.kind === 'metadata' && isHardLinked(change.after) ? originOf(change) : undefined;
}

/**
 * Makes an entry a hard link to the copy of a host file, unless the host has edited that file
 * since: the link would quietly take that edit in, or take it back. `retimed` has the files whose
 * mtime differs from the host's only because an earlier run set it.
 */
function keepHardLink(
  manifest: CloneManifest,
  entry: ManifestEntry,
  change: WithAfter,
  retimed: ReadonlySet<string>,
): void {
  const linkTo = linkTargetOf(change);
  if (linkTo === undefined) return;
  const target = manifest.at(linkTo);
  if (!target?.host || !sameShape(target.host, change.after)) return;
  if (!sameMtime(target.host, change.after) && !retimed.has(linkTo)) return;
  entry.linkTo = linkTo;
  if (target.wanted === target.host) target.linkTo = linkTo;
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
    const entry = manifest.at(path);
    if (entry?.wanted && entry.source === undefined && !keepTheirTime.has(path))
      entry.wanted = { ...entry.wanted, ...now };
  }
}

/** `since` is when this run began, in milliseconds. Changes outside the manifest are left out. */
export async function applyEarlierRuns(
  manifest: CloneManifest,
  earlier: ChangeSet,
  since: number,
): Promise<void> {
  if (earlier.changes.length === 0) return;
  await openSources(earlier);
  const flattened = await flatten(earlier.changes);
  const changes = flattened.filter(({ path }) => isWithin(path, manifest.scope));

  const retimed = new Set<string>();
  for (const { path, kind, before } of changes) {
    if (kind === 'metadata' && sameMtime(before, manifest.at(path)?.host ?? before))
      retimed.add(path);
  }

  await forEachYielding(changes, (change) => {
    const entry = change.after ? ensureEntry(manifest, change.path) : manifest.at(change.path);
    if (!entry) return;
    entry.wanted = change.after;
    entry.linkTo = undefined;
    entry.source = undefined;
    if (change.kind === 'deleted') return;
    entry.source = isDirectory(change.after) ? NO_CONTENT : sourceOf(earlier, change);
    restoreParents(manifest, change.path);
    keepHardLink(manifest, entry, change, retimed);
  });
  touchParents(manifest, changes, earlier, since);
}
