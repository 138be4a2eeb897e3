// Makes the clone of one host directory: from a kept clone where there is one, or else anew.
import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { attempt } from '../../../base/errors.js';
import { isBelow, isWithinAny, parentOf, rebase } from '../../../base/paths.js';
import { removeTree } from '../../../base/fs/batch.js';
import { readMounts } from '../../../base/platform/mounts.js';
import { isLinux } from '../../../base/platform/index.js';
import { raw } from '../../../base/text/bytes.js';
import type { Listing } from '../../../tree/listing.js';
import { load } from '../../../tree/stream.js';
import type { Job } from '../../backend.js';
import { linkToHost } from '../environment/layout.js';
import { hostLinksIn } from '../host-links.js';
import { listKept, removeStale } from '../kept/reuse.js';
import { type PreviousClone, takeKeptClone, tryRename } from '../kept/take.js';
import { canKeep, doubtsFrom } from '../kept/trust.js';
import { CloneManifest } from '../manifest.js';
import type { PathPair } from '../relocate/path-map.js';
import { type Clone, runDirectoryOf } from '../run-files.js';
import type { CloneReader } from '../reader.js';
import { ClosedCopies, type StoredClosedCopies } from './closed.js';
import { Copier } from './copier.js';
import { applyEarlierRuns } from './earlier-runs.js';
import type { HomePlaces } from './home-places.js';
import { listHost } from './list-host.js';
import { listPart, type Part } from './list-part.js';
import { findUncopied, recordCopies } from './record.js';
import { fits } from './tally.js';

export interface CloneRequest {
  job: Job;
  reader: CloneReader;
  /** The host directory, and its clone's place relative to the sandbox's directory. */
  scope: string;
  source: string;
  manifestFile: string;
  /** As in `CloneRoot`. */
  hasCompanion: boolean;
  /** The roots that lie in this one. They get their own clones, in their places in this. */
  inner?: string[];
  /** Given if not all of the directory is to be copied. */
  part?: Part | undefined;
  /** Whether a guard will see the command's calls. */
  isGuarded?: boolean;
}

export interface MadeClone extends Clone {
  /** True if a kept clone was right as it was. */
  isUpToDate: boolean;
  closed: StoredClosedCopies;
  /** Paths that are on the host, and could not be copied. */
  failed: string[];
  /** Only if it is copied within a budget. */
  places: HomePlaces | undefined;
  /** The caches that it has left out, and the empty directories that it has in their place. */
  caches: PathPair[];
}

/** A home of this size is copied in less time than a kept clone of it is checked. */
const QUICKER_MADE = { entries: 50, bytes: 1e6 };

/** Gives the reopened directories. Undefined if the clone has to be made anew after all. */
async function reuse(
  request: CloneRequest,
  manifest: CloneManifest,
  previous: PreviousClone,
  found: Listing,
  excluded: readonly string[],
): Promise<Set<string> | undefined> {
  const clone = join(request.job.directory, request.source);
  if (!tryRename(previous.tree, clone)) return undefined;
  const reopened = await removeStale({
    manifest,
    previous: previous.manifest,
    found,
    clone,
    excluded,
    sharesIndexes: request.hasCompanion,
    monitor: request.job.reporter,
  });
  if (!reopened) await removeTree(clone);
  return reopened;
}

export async function makeClone(request: CloneRequest): Promise<MadeClone> {
  const { job, reader, scope, source, manifestFile, inner = [], part, isGuarded = false } = request;
  const monitor = job.reporter;
  const runDirectory = runDirectoryOf(job);
  const clone = join(job.directory, source);
  const isHere = (path: string): boolean => isBelow(path, scope) && !isWithinAny(path, inner);
  const shared = job.controls.shared.filter(isHere);
  const unseen = [...job.own, ...job.controls.hidden].filter(isHere);
  const excluded = [...unseen, ...shared];

  // A budget leaves a mount out, unless it is needed.
  const mounts = part && isLinux ? [...readMounts().keys()].filter(isHere) : [];
  const unlisted = [...excluded, ...inner, ...mounts.filter((path) => !part?.needed.has(path))];
  const isKeepable = canKeep(scope, unlisted, runDirectory);
  const previous = isKeepable
    ? await takeKeptClone(job.store, scope, runDirectory, isGuarded)
    : undefined;
  const doubts = isKeepable ? await doubtsFrom(Date.now(), scope) : {};
  const kept = previous && { host: previous.manifest.host, size: previous.size };
  const listing = { scope, excluded, inner, runDirectory, previous: kept, monitor, ...doubts };
  const [{ host, size, caches }, found] = await Promise.all([
    part ? listPart(listing, part) : listHost(listing).then((all) => ({ ...all, caches: [] })),
    previous && listKept(previous, monitor),
  ]);
  const manifest = new CloneManifest(host);
  const racy =
    isKeepable && !(part && fits(size, QUICKER_MADE))
      ? host.filter(({ isRacy }) => isRacy === true).map(({ path }) => path)
      : undefined;
  await applyEarlierRuns(manifest, load(job.earlier), job.since, inner);

  mkdirSync(raw(parentOf(clone)), { recursive: true, mode: 0o700 });
  const reused = previous && found && (await reuse(request, manifest, previous, found, excluded));
  const reopened = reused ?? new Set<string>();

  const progress = { ...monitor, activity: 'Cloning', total: reused ? 0 : size.entries };
  const closed = new ClosedCopies(isGuarded, reused && previous?.closed);
  const copier = new Copier(manifest, clone, excluded, progress, inner, closed);
  await copier.makeEntries(reopened);
  // This fails where the directory around a shared path is not in the clone.
  for (const path of shared) attempt(() => linkToHost(path, rebase(path, scope, clone)));
  await copier.finish();
  await recordCopies(manifest, clone, reopened, reader);

  const mayLack = [...copier.failed.keys(), ...excluded, ...(part ? hostLinksIn(manifest) : [])];
  const uncopied = findUncopied(manifest, new Set(mayLack));
  const failed = [...copier.failed].filter(([, code]) => code !== 'ENOENT').map(([path]) => path);
  const isUpToDate = reused?.size === 0;
  const cloned = { scope, source, excluded, uncopied, inner };
  const made = { isUpToDate, failed, places: part?.places, caches };
  return {
    ...cloned,
    manifest,
    manifestFile,
    size,
    racy,
    closed: closed.finish(manifest),
    ...made,
  };
}
