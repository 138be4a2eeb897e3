// Puts a clone into the store after a run, for the next one. The new versions belong to the
// sandbox, so the clone is first set aside, and they are moved back to where they were.
import { existsSync, mkdirSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { childOf, isBelow, parentOf, rebase } from '../../../base/paths.js';
import { chunksOf, View } from '../../../base/stream.js';
import { type Changes, indexOf, type StreamedSet } from '../../../tree/stream.js';
import { FROZEN } from '../../../tree/originals.js';
import { perform, SLICE, statAll, statPath } from '../../../base/fs/batch.js';
import { writeJson } from '../../../base/fs/json.js';
import { type Operation, optional } from '../../../base/fs/operations.js';
import { isClosed, isDirectory, openMode } from '../../../base/fs/stat.js';
import { isRootUser } from '../../../base/platform/user.js';
import type { Store } from '../../../store/home.js';
import { raw } from '../../../base/text/bytes.js';
import type { Job, RunSite } from '../../backend.js';
import type { MadeClone } from '../copy/make-clone.js';
import { type Clone, type ClonedDirectory, runDirectoryOf } from '../run-files.js';
import type { ChangedFile } from '../scan/layer.js';
import type { Touched } from '../scan/scan.js';
import {
  currentConditions,
  descriptionFile,
  idOf,
  KEPT_LIMITS,
  type KeptDescription,
} from './catalog.js';
import { removeSecrets } from './secrets.js';
import { keptFiles, tryRename } from './take.js';
import { COARSE_TICK_MS } from './trust.js';

/** Where a kept clone's directory is put together. */
const draftOf = (site: RunSite, { scope }: ClonedDirectory): string =>
  join(runDirectoryOf(site), `kept-${idOf(scope)}`);

/** Relative to the sandbox's directory, as the clone's place is. */
function sourcesIn(changes: Changes, clone: ClonedDirectory): View<string> {
  return View.of(changes)
    .map(({ source = '' }) => source)
    .filter((source) => isBelow(source, clone.source));
}

/** `sources` are the paths below `top` that they are to have again. */
async function moveBack(sources: readonly string[], top: string, aside: string): Promise<void> {
  const remaining = await statAll(sources.map((source) => rebase(source, top, aside)));
  const parents = new Set([...remaining.keys()].map(parentOf));
  for (const parent of parents)
    mkdirSync(raw(rebase(parent, aside, top)), { recursive: true, mode: 0o700 });

  // A move needs write permission on the old parent, and on a directory that is moved.
  const operations: Operation[] = [];
  for (const [path, stat] of isRootUser ? [] : [...(await statAll(parents)), ...remaining]) {
    if (isDirectory(stat) && isClosed(stat))
      operations.push(optional(['chmod', path, openMode(stat)]));
  }
  for (const path of remaining.keys()) operations.push(['move', path, rebase(path, aside, top)]);
  await perform(operations);
}

/** Moves the new versions out of a clone that was set aside. It can be repeated after a kill. */
export async function moveSourcesBack(
  site: RunSite,
  clone: ClonedDirectory,
  set: StreamedSet,
): Promise<void> {
  const aside = keptFiles(draftOf(site, clone)).tree;
  if (!existsSync(raw(aside))) return;
  const top = childOf(site.directory, clone.source);
  // A new directory takes along all that is in it.
  const directories = indexOf(set.changes).filter(({ after }) => isDirectory(after));
  const carriers = new Set(sourcesIn(directories, clone));
  const isCarried = (directory: string): boolean =>
    carriers.has(directory) || (directory !== clone.source && isCarried(dirname(directory)));
  const outermost = sourcesIn(set.changes, clone)
    .filter((source) => !isCarried(dirname(source)))
    .map((source) => childOf(site.directory, source));
  for (const slice of chunksOf(outermost, SLICE)) await moveBack(slice, top, aside);
}

/**
 * Removes the other names of hard-linked new versions. Otherwise the sandbox, and after a commit
 * the host, would share an inode with the kept clone. False if one could not be removed.
 */
async function unlinkFromSources(
  site: RunSite,
  clone: Clone,
  set: StreamedSet,
  files: readonly ChangedFile[],
): Promise<boolean> {
  const top = childOf(site.directory, clone.source);
  const linked = files.filter(({ location }) => isBelow(location, top));
  if (linked.length === 0) return true;
  const inodes = new Set(linked.map(({ stat }) => stat.ino));
  const names = new Set(linked.map(({ location }) => location));
  for (const { path } of clone.manifest.copies.filter(({ stat }) => inodes.has(stat.ino)))
    names.add(rebase(path, clone.scope, top));

  const sources = new Set(
    sourcesIn(set.changes, clone)
      .map((source) => childOf(site.directory, source))
      .filter((source) => names.has(source)),
  );
  const others = await statAll([...names].filter((name) => !sources.has(name)));
  const removals: Operation[] = [];
  for (const [path, stat] of others) {
    if (!isDirectory(stat) && inodes.has(stat.ino)) removals.push(['remove', path]);
  }
  return perform(removals).then(
    () => true,
    () => false,
  );
}

/** Writes the files that go with the clone, and moves all into the store. */
function publish(store: Store, draft: string, clone: Clone, racy: readonly string[]): void {
  const description: KeptDescription = {
    scope: clone.scope,
    time: Date.now(),
    bytes: clone.size.bytes,
    entries: clone.size.entries,
    conditions: currentConditions(),
  };
  const files = keptFiles(draft);
  if (!tryRename(clone.manifestFile, files.manifest)) return;
  writeJson(files.racy, racy);
  if (clone.closed) writeJson(files.closed, clone.closed);
  writeJson(descriptionFile(draft), description);
  // This fails if a run at the same time was first, or the sandbox is on another filesystem.
  tryRename(draft, join(store.open('clones'), idOf(clone.scope)));
}

/**
 * Keeps the clone of a frozen project, which has no sources in it. Its secrets must be gone.
 * `directory` is the sandbox's.
 */
export function putBackWhole(
  store: Store,
  directory: string,
  clone: Clone,
  originals: string | undefined,
): void {
  const draft = join(directory, FROZEN, `kept-${idOf(clone.scope)}`);
  mkdirSync(raw(draft), 0o700);
  const files = keptFiles(draft);
  if (!clone.racy || !tryRename(childOf(directory, clone.source), files.tree)) return;
  const copies = originals !== undefined && tryRename(originals, files.originals) ? 2 : 1;
  const size = { ...clone.size, bytes: copies * clone.size.bytes };
  publish(store, draft, { ...clone, size }, clone.racy);
}

/**
 * Keeps the clone, if it can be kept. If not, what is left of it goes with the run's directory.
 * The scan's result must be on disk by now, since this takes the clone apart. True if only new
 * versions are left in its place.
 */
export async function putBack(
  job: Job,
  clone: MadeClone,
  set: StreamedSet,
  { linked, isNothing }: Touched,
): Promise<boolean> {
  if (!clone.racy || clone.size.bytes > KEPT_LIMITS.bytes) return false;
  const top = childOf(job.directory, clone.source);
  // The command may have replaced the top itself.
  const isReplaced = indexOf(set.changes).some(({ source }) => source === clone.source);
  if (isReplaced || !isDirectory(await statPath(top))) return false;
  if (!(await unlinkFromSources(job, clone, set, linked))) return false;

  const draft = draftOf(job, clone);
  mkdirSync(raw(draft), 0o700);
  if (!tryRename(top, keptFiles(draft).tree)) return false;
  await moveSourcesBack(job, clone, set);
  // What is left of the roots in it is kept by itself, or not at all.
  const inner = clone.inner?.map((path) => rebase(path, clone.scope, keptFiles(draft).tree)) ?? [];
  await perform(inner.map((path) => optional(['remove', path])));
  const searched = { copies: clone.manifest.copies, before: job.since - COARSE_TICK_MS };
  // One that is just as it was taken from the store has no secrets.
  const isAsKept = isNothing && clone.isUpToDate && clone.manifest.storedIn !== undefined;
  if (isAsKept || (await removeSecrets(keptFiles(draft).tree, clone.scope, searched)))
    publish(job.store, draft, clone, clone.racy);
  return true;
}
