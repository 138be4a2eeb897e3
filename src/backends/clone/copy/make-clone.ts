// Makes the clone of one host directory: from a kept clone where there is one, or else anew.
import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { attempt } from '../../../base/errors.js';
import { isBelow, parentOf, rebase } from '../../../base/paths.js';
import { removeTree } from '../../../base/fs/batch.js';
import { raw } from '../../../base/text/bytes.js';
import type { Listing } from '../../../tree/listing.js';
import type { Job } from '../../backend.js';
import { linkToHost } from '../environment/layout.js';
import { listKept, removeStale } from '../kept/reuse.js';
import { type PreviousClone, takeKeptClone, tryRename } from '../kept/take.js';
import { canKeep, doubtsFrom } from '../kept/trust.js';
import { CloneManifest } from '../manifest.js';
import { type Clone, runDirectoryOf } from '../run-files.js';
import type { CloneReader } from '../reader.js';
import { Copier } from './copier.js';
import { applyEarlierRuns } from './earlier-runs.js';
import { listHost } from './list-host.js';
import { findUncopied, recordCopies } from './record.js';

export interface CloneRequest {
  job: Job;
  reader: CloneReader;
  /** The host directory, and its clone's place relative to the sandbox's directory. */
  scope: string;
  source: string;
  manifestFile: string;
  /** Whether the run has another clone too. */
  hasCompanion: boolean;
}

export interface MadeClone extends Clone {
  /** True if a kept clone was right as it was. */
  isUpToDate: boolean;
  /** Paths that are on the host, and could not be copied. */
  failed: string[];
}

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
  const { job, reader, scope, source, manifestFile } = request;
  const monitor = job.reporter;
  const runDirectory = runDirectoryOf(job);
  const clone = join(job.directory, source);
  const shared = job.controls.shared.filter((path) => isBelow(path, scope));
  const unseen = [...job.own, ...job.controls.hidden].filter((path) => isBelow(path, scope));
  const excluded = [...unseen, ...shared];

  const isKeepable = canKeep(scope, excluded, runDirectory);
  const previous = isKeepable ? await takeKeptClone(job.store, scope, runDirectory) : undefined;
  const doubts = isKeepable ? await doubtsFrom(Date.now(), scope) : {};
  const kept = previous && { host: previous.manifest.host, size: previous.size };
  const [{ host, size }, found] = await Promise.all([
    listHost({ scope, excluded, runDirectory, previous: kept, monitor, ...doubts }),
    previous && listKept(previous, monitor),
  ]);
  const manifest = new CloneManifest(host);
  const racy = isKeepable
    ? host.filter(({ isRacy }) => isRacy === true).map(({ path }) => path)
    : undefined;
  await applyEarlierRuns(manifest, job.earlier, job.since);

  mkdirSync(raw(parentOf(clone)), { recursive: true, mode: 0o700 });
  const reused = previous && found && (await reuse(request, manifest, previous, found, excluded));
  const reopened = reused ?? new Set<string>();

  const progress = { ...monitor, activity: 'Cloning', total: reused ? 0 : size.entries };
  const copier = new Copier(manifest, clone, excluded, progress);
  await copier.makeEntries(reopened);
  // This fails where the directory around a shared path is not in the clone.
  for (const path of shared) attempt(() => linkToHost(path, rebase(path, scope, clone)));
  await copier.finish();
  await recordCopies(manifest, clone, reopened, reader);

  const uncopied = findUncopied(manifest, new Set([...copier.failed.keys(), ...excluded]));
  const failed = [...copier.failed].filter(([, code]) => code !== 'ENOENT').map(([path]) => path);
  const isUpToDate = reused?.size === 0;
  const cloned = { scope, source, excluded, uncopied };
  return { ...cloned, manifest, manifestFile, size, racy, isUpToDate, failed };
}
