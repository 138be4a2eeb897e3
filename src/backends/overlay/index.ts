// The overlay backend: every writable filesystem behind overlayfs, in new namespaces.
import { closeSync, mkdirSync, openSync } from 'node:fs';
import { join } from 'node:path';
import { copySources } from '../../changes/copies.js';
import { openSources } from '../../changes/settle.js';
import { raw } from '../../system/bytes.js';
import { WhatifError } from '../../system/errors.js';
import { perform, startExecutor } from '../../system/files.js';
import { findHelper } from '../../system/helper.js';
import { readJson, writeJson } from '../../system/json.js';
import { mountOf, readMounts } from '../../system/mounts.js';
import { type Backend, type Job, type Prepared, type RunSite, type Scanned } from '../backend.js';
import { explain } from './advice.js';
import { isPrivileged } from './host.js';
import { MARKS } from './instructions.js';
import { plant } from './plant.js';
import { Init } from './process.js';
import { type Manifest, scanLayers } from './scan.js';
import { survey } from './survey.js';

/** A layer needs whiteouts and extended attributes, on a local filesystem that is no overlay itself. */
export const canHoldLayers = (type = ''): boolean => !/^(overlay|fuse|nfs|cifs|smb|9p|virtiofs|ceph|afs|vfat|exfat|ntfs|msdos|ecryptfs|ramfs|aufs)/.test(type);

const manifestFile = ({ directory, run }: RunSite): string => join(directory, run, 'overlay.json');

const scanInPlace = (manifest: Manifest, { directory, run, since, earlier, reporter }: RunSite): Promise<Scanned> =>
  scanLayers(manifest, { directory, prefix: `${run}/`, since, earlier, pace: reporter });

/** The tmpfs is gone when we let go of it, so the new versions are copied to the sandbox. */
async function scanScratch(manifest: Manifest, scratch: string, { directory, run, since, earlier, reporter }: RunSite): Promise<Scanned> {
  const { set, notes } = await scanLayers(manifest, { directory: scratch, prefix: '', since, earlier, pace: reporter });
  await openSources(set);
  mkdirSync(raw(join(directory, run, 'kept')), 0o700);
  return { set: await copySources(set, directory, join(run, 'kept'), reporter), notes };
}

async function prepare(job: Job): Promise<Prepared> {
  const helper = findHelper();
  if (!helper) throw explain({ operation: 'find the helper', reason: `none is built for linux-${process.arch}` });
  const privilege = isPrivileged() ? 'root' : 'user';
  if (job.controls.identity.length > 0 && privilege !== 'root') throw new WhatifError('NO_SANDBOX', '--user needs root', { hint: 'Run it as: sudo whatif --user ...' });

  const mounts = readMounts();
  const directory = join(job.directory, job.run);
  const inMemory = !canHoldLayers(mountOf(directory, mounts)?.type);
  const mountPoint = inMemory ? join(directory, 'scratch') : directory;
  if (inMemory) mkdirSync(raw(mountPoint), 0o700);
  await startExecutor();
  // Started first, so that it makes its namespaces while we plan.
  const init = new Init(helper, privilege, inMemory ? mountPoint : '', job);
  let scratch: number | undefined;
  const close = (): void => {
    init.close();
    if (scratch !== undefined) closeSync(scratch);
    scratch = undefined;
  };

  try {
    if (inMemory) await init.until('scratch');
    scratch = inMemory ? openSync(`/proc/${init.pid}/cwd`, 'r') : undefined;
    const workplace = inMemory ? `/proc/${process.pid}/fd/${scratch}` : directory;
    const found = await survey(job, helper, privilege, mounts);
    const { records } = found.layers;
    await perform(records.map(({ name }) => ['mkdir', `${workplace}/${name}.work`]));
    const planted = await plant({ ...found, workplace, marks: MARKS[privilege], canLink: !inMemory, pace: job.reporter });
    await init.mount(mountPoint, found.instructions);
    const manifest = (): Manifest => ({ privilege, layers: records, planted, excluded: found.excluded, notes: [...found.notes, ...init.notes] });
    if (!inMemory) writeJson(manifestFile(job), manifest());

    return {
      backend: 'overlay',
      holdsEarlier: !inMemory,
      launch: () => {
        const running = init.launch(records.some(({ seam }) => seam));
        const watched = records.map(({ name, path }) => ({ directory: `${workplace}/${name}`, path }));
        return Promise.resolve({ ...running, watched });
      },
      scan: async () => {
        const [scanned] = await Promise.all([inMemory ? scanScratch(manifest(), workplace, job) : scanInPlace(manifest(), job), init.gone()]);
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
  async rescan(site) {
    const manifest = readJson(manifestFile(site)) as Manifest | undefined;
    return manifest && scanInPlace(manifest, site);
  },
};
