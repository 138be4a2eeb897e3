// Reads a frozen project's changes. The clone stays as it is, since it is used again.
import { mkdirSync } from 'node:fs';
import { join, relative } from 'node:path';
import { codeOf } from '../../base/errors.js';
import { perform, removeTree, SLICE, walk } from '../../base/fs/batch.js';
import { listNames } from '../../base/fs/names.js';
import { isDirectory } from '../../base/fs/stat.js';
import { newId } from '../../base/ids.js';
import { childOf, isWithin } from '../../base/paths.js';
import type { Reporter } from '../../base/progress.js';
import { chunksOf, mapped, View } from '../../base/stream.js';
import { raw } from '../../base/text/bytes.js';
import { findParents, markRacy } from '../../conflict/during-run.js';
import { carryOverEarlier } from '../../conflict/earlier-runs.js';
import { repositoryBaseRecorder } from '../../conflict/repository/bases.js';
import { blobId } from '../../git/blob.js';
import { copySources } from '../../tree/copies.js';
import { type Change, hasHostSource, originOf } from '../../tree/model.js';
import { FROZEN } from '../../tree/originals.js';
import { isUnmoved } from '../../tree/relist.js';
import { flatten } from '../../tree/renames.js';
import { addStamps } from '../../tree/stamps.js';
import {
  type Changes,
  indexOf,
  inMemory,
  type StreamedSet,
  withIndex,
  withIndexed,
} from '../../tree/stream.js';
import { tryToRead } from '../../tree/version.js';
import type { RunSite, Scanned } from '../backend.js';
import { CloneReader } from '../clone/reader.js';
import { type Clone, readSetup, type RunSetup } from '../clone/run-files.js';
import { type CloneLayer, filesOf, isUntouched, readLayer } from '../clone/scan/layer.js';
import { previewLayers } from '../clone/scan/preview.js';
import { asHost } from '../clone/scan/scan.js';
import type { PathSet, PreviewRequest } from '../live-view.js';
import type { LayerNode } from '../scan/compare.js';
import { cloneAt, type FrozenProject } from './project.js';

/** An editor may save while the new versions are copied. */
const MOST_TRIES = 5;
const SOURCES = 'frozen-';

export interface Reading extends Partial<Pick<PreviewRequest, 'pause'>> {
  /** The project's changes so far. */
  earlier: readonly Change[];
  reporter: Reporter;
  leftOut?: PathSet | undefined;
}

export interface FrozenScan extends Scanned<StreamedSet> {
  relocated: string[];
  /** For `FrozenRecord.seen`. */
  seen: string;
  /** Nothing in the clones has been touched. */
  isUntouched: boolean;
}

/** What differs between the clones and their manifests. */
interface Difference {
  site: RunSite;
  clones: Clone[];
  layers: CloneLayer[];
  seen: string;
}

/** Equal for two readings only if nothing has been touched between them. */
function stampOf(layers: readonly CloneLayer[]): string {
  // Which files wait on disk differs from one reading to the next, so they are added up.
  let sum = 0;
  const stats = mapped(filesOf(layers), ({ stat }) => stat);
  for (const slice of chunksOf(stats, SLICE)) sum = addStamps(sum, slice);
  const stamps = [String(sum)];
  const nodes: LayerNode[] = layers.map(({ layer }) => layer.root);
  for (const { name, stat, children = [] } of nodes) {
    stamps.push(`${name}/${stat?.ino} ${stat?.ctime} ${stat?.ctimeNs}`);
    for (const child of children) if (!child.stat || isDirectory(child.stat)) nodes.push(child);
  }
  return blobId(Buffer.from(stamps.sort().join('\0')));
}

/** For as long as `use` takes, entries that are closed to their owner are open. */
export async function withDifference<T>(
  project: FrozenProject,
  { earlier, reporter, leftOut, pause }: Reading,
  use: (difference: Difference) => Promise<T>,
): Promise<T> {
  const { directory, record } = project;
  const changes = [...earlier];
  const site = {
    directory,
    run: record.lentTo ?? FROZEN,
    since: record.since,
    earlier: { directory, changes, times: [] },
    reporter,
  };
  const clones = (await project.clones()).map((clone) => {
    const later = record.hiddenLater.filter((path) => isWithin(path, clone.scope));
    return { ...clone, excluded: [...clone.excluded, ...later] };
  });
  const reader = new CloneReader(project.folder, reporter, pause);
  try {
    const layers: CloneLayer[] = [];
    for (const clone of clones) layers.push(await readLayer(site, clone, reader, { leftOut }));
    return await use({ site, clones, layers, seen: stampOf(layers) });
  } finally {
    await reader.restoreModes();
  }
}

/** Whether the host still has just what the project was frozen with, in these renamed directories. */
async function hostHasRenamed(
  clones: readonly Clone[],
  changes: Iterable<Change>,
): Promise<boolean> {
  for (const change of changes) {
    if (change.kind !== 'renamed') continue;
    const top = originOf(change);
    const listed = cloneAt(clones, top)?.manifest.host.walk(top) ?? [];
    const frozen = new Map(Array.from(listed, ({ path, entry }) => [path, entry.stat]));
    let isSame = true;
    await walk([top], {}, ({ path, stat }) => {
      const then = frozen.get(path);
      frozen.delete(path);
      if (!then || (isDirectory(then) ? then.ino !== stat.ino : !isUnmoved(then, stat)))
        isSame = false;
    });
    if (!isSame || frozen.size > 0) return false;
  }
  return true;
}

/** As `flatten`, with what the project was frozen with. `sourceOf` is for what a rename carries. */
export async function flattenFrozen(
  project: FrozenProject,
  changes: Change[],
  sourceOf: (change: Change) => string | undefined,
): Promise<Change[]> {
  const listings = (await project.clones()).map(({ manifest }) => manifest.host);
  return (await flatten(changes, asHost(listings).walk)).map((change) => {
    if (!hasHostSource(change) || change.borrowed || !project.covers(change.source ?? ''))
      return change;
    return { ...change, source: sourceOf(change) };
  });
}

/** An empty entry that whatif has made for a mount is no change, unless it holds one. */
function withoutMountPoints({ record }: FrozenProject, found: Changes): Changes {
  if (record.mountPoints.length === 0) return found;
  const isOwn = ({ path }: Change): boolean => record.mountPoints.includes(path);
  const changes = withIndexed(found, isOwn);
  const others = View.of(changes).filter((change) => !isOwn(change));
  const stays = (change: Change): boolean =>
    !isOwn(change) || others.find(({ path }) => isWithin(path, change.path)) !== undefined;
  return withIndex(changes, indexOf(changes).filter(stays));
}

/** The host may have packed or compacted its refs since. */
async function addRepositoryBases(project: FrozenProject, set: StreamedSet): Promise<void> {
  const host = await project.host();
  const record = repositoryBaseRecorder(set, (path) => {
    const version = host.versionAt(path);
    return version && tryToRead(version);
  });
  // A base is recorded only once, so the change that has one goes to the index.
  const addBase = (change: Change): boolean => {
    const base = record(change);
    if (base) change.base = base;
    return base !== undefined;
  };
  indexOf(set.changes).forEach(addBase);
  set.changes = withIndexed(set.changes, addBase);
}

async function judge(
  project: FrozenProject,
  { site, clones, layers, seen }: Difference,
  scratch: string,
): Promise<FrozenScan> {
  const { directory, record } = project;
  const hidden = clones.flatMap(({ excluded }) => excluded);
  const setup: RunSetup = {
    ...(record.lentTo && readSetup(site)),
    roots: [],
    notes: record.notes,
    hidden,
  };
  const preview = await previewLayers(site, setup, clones, layers, scratch);
  const scanned = { ...preview, isUntouched: layers.every(isUntouched) };
  let changes = withoutMountPoints(project, scanned.set.changes);
  if (changes.length === 0) return { ...scanned, set: { ...scanned.set, changes }, seen };

  // A rename takes along whatever the host has in the directory, which must be what was reviewed.
  if (!(await hostHasRenamed(clones, indexOf(changes)))) {
    const inClone = ({ path }: Change): string => relative(directory, project.locate(path) ?? '');
    changes = await flattenFrozen(project, inMemory(changes), inClone);
  }
  changes = carryOverEarlier(markRacy(changes, record.since), site.earlier);
  const set = {
    ...scanned.set,
    changes,
    parents: [...(await findParents(indexOf(changes), undefined))],
  };
  await addRepositoryBases(project, set);
  return { ...scanned, set, seen };
}

/** The sources are the clone's own files, and drafts in `scratch`. They must only be read. */
export function previewFrozen<T>(
  project: FrozenProject,
  reading: Reading,
  scratch: string,
  use: (scanned: FrozenScan) => Promise<T>,
): Promise<T> {
  return withDifference(project, reading, async (difference) =>
    use(await judge(project, difference, scratch)),
  );
}

/** Whether the sandbox's changes in the project, `earlier`, are what a scan would find now. */
export async function isScanned(project: FrozenProject, reading: Reading): Promise<boolean> {
  const { seen } = project.record;
  if (seen === undefined) return false;
  const hasRenames = reading.earlier.some(({ kind }) => kind === 'renamed');
  if (hasRenames && !(await hostHasRenamed(await project.clones(), reading.earlier))) return false;
  return !project.isOpened || (await stampNow(project, reading)) === seen;
}

export const stampNow = (project: FrozenProject, reading: Reading): Promise<string> =>
  withDifference(project, reading, ({ seen }) => Promise.resolve(seen));

async function scanInto(
  project: FrozenProject,
  reading: Reading,
  folder: string,
): Promise<FrozenScan> {
  const { directory } = project;
  const drafts = join(folder, 'drafts');
  mkdirSync(raw(join(directory, drafts)), { recursive: true, mode: 0o700 });
  const scanned = await previewFrozen(project, reading, drafts, async (found) => ({
    ...found,
    set: await copySources(found.set, directory, folder, reading.reporter),
  }));
  await removeTree(join(directory, drafts));
  return scanned;
}

/**
 * The sources are copies, in a new folder of the sandbox's directory `run`: a commit moves them to
 * the host, where the next command must not reach them.
 */
export async function scanFrozen(
  project: FrozenProject,
  reading: Reading,
  run: string,
): Promise<FrozenScan & { folder: string }> {
  for (let tries = 1; ; tries++) {
    const folder = join(run, SOURCES + newId());
    const isLastTry = tries === MOST_TRIES || !project.isOpened;
    const scanned = await scanInto(project, reading, folder).catch((error: unknown) => {
      if (isLastTry || codeOf(error) !== 'ENOENT') throw error;
    });
    if (scanned && (isLastTry || (await stampNow(project, reading)) === scanned.seen))
      return { ...scanned, folder };
    await removeTree(join(project.directory, folder));
  }
}

/** Removes the sources of the scans before the one in `folder`. */
export function removeEarlierSources(
  directory: string,
  run: string,
  folder: string,
): Promise<void> {
  const earlier = listNames(join(directory, run))
    .filter((name) => name.startsWith(SOURCES) && join(run, name) !== folder)
    .map((name) => childOf(join(directory, run), name));
  return perform(earlier.map((path) => ['remove', path]));
}
