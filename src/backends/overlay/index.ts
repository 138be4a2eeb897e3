// The overlay backend: every writable filesystem behind overlayfs, in new namespaces.
//
// survey.ts plans the mounts, prefill.ts fills their upper layers, init.ts has the helper mount
// them and run the command, and scan.ts reads the changes back. run.ts takes one run through those
// steps.
import { WhatifError } from '../../base/errors.js';
import { startExecutor } from '../../base/fs/batch.js';
import { findHelper } from '../../base/helper/locate.js';
import type { Job, RunSite, Scanned } from '../backend.js';
import type { Backend, Prepared } from '../interface.js';
import type { StreamedSet } from '../../tree/stream.js';
import { missingHelper, withWayOut } from './advice.js';
import { triggerAutomounts } from './automounts.js';
import { canHoldLayers as canHoldLayersOf, currentPrivilege } from './privilege.js';
import { readManifest } from './manifest.js';
import { searchNearby } from './rootless/foreign.js';
import { OverlayRun } from './run.js';
import { chooseStorage } from './storage.js';

/** Whether a store on a filesystem of this type can hold this user's layers. */
export const canHoldLayers = (type: string | undefined): boolean =>
  canHoldLayersOf(type, currentPrivilege());

async function startRun(job: Job): Promise<OverlayRun> {
  const helper = findHelper();
  if (!helper) throw missingHelper();
  const privilege = currentPrivilege();
  if (job.controls.identity.length > 0 && privilege !== 'root') {
    const hint = 'Run it as: sudo whatif --user ...';
    throw new WhatifError('NO_SANDBOX', '--user needs root', { hint });
  }
  const mounts = await triggerAutomounts(helper, job);
  const storage = await chooseStorage(job, privilege, mounts);
  await startExecutor();
  const nearby = privilege === 'root' ? Promise.resolve([]) : searchNearby(job.command, mounts);
  // So that the search is under way while init starts.
  if (privilege !== 'root') await new Promise((resume) => setImmediate(resume));
  return new OverlayRun({ job, helper, privilege, mounts, storage, nearby });
}

async function prepare(job: Job): Promise<Prepared> {
  let run: OverlayRun | undefined;
  try {
    run = await startRun(job);
    await run.prepare();
    return run;
  } catch (error) {
    run?.close();
    await run?.removeScratch();
    throw withWayOut(error);
  }
}

async function rescan(site: RunSite): Promise<Scanned<StreamedSet> | undefined> {
  const manifest = readManifest(site);
  if (!manifest) return undefined;
  const { relockLayers } = await import('./unlock.js');
  const { collectStored, withLabelWarnings } = await import('./collect.js');
  await relockLayers(site, manifest);
  const scanned = await collectStored(manifest, site);
  return withLabelWarnings(scanned, site);
}

export const overlay: Backend = {
  prepare,
  rescan,
  async diagnose(trials) {
    const { diagnoseOverlay } = await import('./doctor.js');
    return diagnoseOverlay(trials);
  },
};
