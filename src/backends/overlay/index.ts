// The overlay backend: every writable filesystem behind overlayfs, in new namespaces.
import { closeSync, mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { WhatifError } from '../../base/errors.js';
import { copySources } from '../../changes/copies.js';
import { compareChanges } from '../../changes/model.js';
import { openSources } from '../../changes/sources.js';
import { perform, startExecutor } from '../../fs/batch.js';
import { flushAlong } from '../../fs/flush.js';
import { readJson, writeJson } from '../../fs/json.js';
import { findHelper } from '../../helper/locate.js';
import { mountOf, readMounts } from '../../platform/mounts.js';
import { raw } from '../../text/bytes.js';
import type { Backend, Job, Prepared, RunSite, Scanned } from '../backend.js';
import { explain } from './advice.js';
import { isPrivileged } from './host.js';
import { MARKS } from './instructions.js';
import { plant } from './plant.js';
import { Init } from './process.js';
import { type OverlayManifest, scanLayers } from './scan.js';
import { survey } from './survey.js';

/** A layer needs whiteouts and extended attributes, on a local filesystem that is no overlay itself. */
export const canHoldLayers = (type = ''): boolean =>
  !/^(overlay|fuse|nfs|cifs|smb|9p|virtiofs|ceph|afs|vfat|exfat|ntfs|msdos|ecryptfs|ramfs|aufs)/.test(
    type,
  );

/** For a scan after whatif was killed. */
const LOST_IN_MEMORY =
  'this machine has many mounts, and any changes on those far from the project are lost';

const manifestFile = ({ directory, run }: RunSite): string => join(directory, run, 'overlay.json');

const scanInPlace = (
  manifest: OverlayManifest,
  { directory, run, since, earlier, reporter }: RunSite,
): Promise<Scanned> =>
  scanLayers(manifest, { directory, prefix: `${run}/`, since, earlier, monitor: reporter });

/** The tmpfs is gone when we let go of it, so the new versions are copied to the sandbox. */
async function scanStage(
  manifest: OverlayManifest,
  stage: string,
  { directory, run, since, earlier, reporter }: RunSite,
): Promise<Scanned> {
  const { set, notes } = await scanLayers(manifest, {
    directory: stage,
    prefix: '',
    since,
    earlier,
    monitor: reporter,
  });
  await openSources(set);
  mkdirSync(raw(join(directory, run, 'kept')), 0o700);
  return { set: await copySources(set, directory, join(run, 'kept'), reporter), notes };
}

function joinScans(first: Scanned, { set, notes }: Scanned): Scanned {
  const changes =
    set.changes.length > 0
      ? first.set.changes.concat(set.changes).sort(compareChanges)
      : first.set.changes;
  return {
    set: { ...first.set, changes, times: first.set.times.concat(set.times) },
    notes: [...new Set([...first.notes, ...notes])],
    isFresh: first.isFresh && set.changes.length === 0,
  };
}

async function prepare(job: Job): Promise<Prepared> {
  const helper = findHelper();
  if (!helper)
    throw explain({
      operation: 'find the helper',
      reason: `none is built for linux-${process.arch}`,
    });
  const privilege = isPrivileged() ? 'root' : 'user';
  if (job.controls.identity.length > 0 && privilege !== 'root')
    throw new WhatifError('NO_SANDBOX', '--user needs root', {
      hint: 'Run it as: sudo whatif --user ...',
    });

  const mounts = readMounts();
  const directory = join(job.directory, job.run);
  const hasDisk = canHoldLayers(mountOf(directory, mounts)?.type);
  await startExecutor();
  // Started first, so that it makes its namespaces while we plan.
  const init = new Init(helper, privilege, directory, job);
  let stageFd: number | undefined;
  let stopFlushing: (() => void) | undefined;
  const close = (): void => {
    stopFlushing?.();
    init.close();
    if (stageFd !== undefined) closeSync(stageFd);
    stageFd = undefined;
  };

  try {
    const found = await survey(job, helper, privilege, mounts, hasDisk);
    const {
      inMemory,
      layers: { records },
    } = found;
    if (inMemory.size > 0) stageFd = await init.openStage();
    const stage = `/proc/${process.pid}/fd/${stageFd}`;
    const workplaceOf = (root: string): string => (inMemory.has(root) ? stage : directory);
    await perform(records.map(({ path, name }) => ['mkdir', `${workplaceOf(path)}/${name}.work`]));
    const planted = await plant({
      ...found,
      workplaceOf,
      marks: MARKS[privilege],
      canLink: hasDisk,
      monitor: job.reporter,
    });
    await init.mount(found.instructions);
    const manifest = (place: string, ...notes: string[]): OverlayManifest => ({
      privilege,
      layers: records.filter(({ path }) => workplaceOf(path) === place),
      planted,
      excluded: found.excluded,
      notes: [...found.notes, ...init.notes, ...notes],
    });
    if (hasDisk)
      writeJson(
        manifestFile(job),
        manifest(directory, ...(inMemory.size > 0 ? [LOST_IN_MEMORY] : [])),
      );

    return {
      backend: 'overlay',
      holdsEarlier: hasDisk,
      showsLiveHost: true,
      launch: () => {
        const running = init.launch(records.some(({ seam }) => seam));
        if (job.toCommit && hasDisk) stopFlushing = flushAlong(job.directory);
        const watched = records.map(({ name, path }) => ({
          directory: `${workplaceOf(path)}/${name}`,
          path,
          isCopy: false,
        }));
        return Promise.resolve({ ...running, watched });
      },
      scan: async () => {
        const onDisk = { ...(await scanInPlace(manifest(directory), job)), isFresh: true };
        const scanned =
          inMemory.size > 0
            ? joinScans(onDisk, await scanStage(manifest(stage), stage, job))
            : onDisk;
        await init.gone();
        return scanned;
      },
      close,
    };
  } catch (error) {
    close();
    throw error;
  }
}

export const overlay: Backend = {
  prepare,
  diagnose: async (trials) => (await import('./doctor.js')).diagnoseOverlay(trials),
  async rescan(site) {
    const manifest = readJson(manifestFile(site)) as OverlayManifest | undefined;
    return manifest && scanInPlace(manifest, site);
  },
};
