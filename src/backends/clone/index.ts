// The clone backend: the command runs in a copy of one directory, behind a fence against writes
// elsewhere.
//
//   build.ts      makes all ready, with copy/ (the copy), kept/ (reuse of the last run's copy)
//                 and environment/ (variables and private directories)
//   scan/         reads the changes afterwards
//   relocate/     swaps the clone's path and the real one in files, and mends git's index
//   manifest.ts   the record of what was copied, which the scan compares with the disk
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { attempt } from '../../base/errors.js';
import { isWithin } from '../../base/paths.js';
import { findHelper } from '../../base/helper/locate.js';
import { raw } from '../../base/text/bytes.js';
import { quotePath } from '../../base/text/quote.js';
import type { Ending, Job, RunSite, Scanned } from '../backend.js';
import type { Backend, Prepared } from '../interface.js';
import { openFence } from '../fence/choose.js';
import type { Fence, Protection } from '../fence/fence.js';
import { findMovedAway } from '../scan/private-files.js';
import { checkUnfenced } from '../unfenced.js';
import {
  buildRun,
  type BuiltRun,
  chooseTargets,
  type CloneTargets,
  directoriesOf,
} from './build.js';
import { TREE } from './environment/layout.js';
import { makeTemp, removeTemp } from './environment/temp.js';
import { expireKeptClones } from './kept/catalog.js';
import { moveSourcesBack, putBack } from './kept/put-back.js';
import { Rewriter } from './relocate/rewriter.js';
import { clonedDirectoriesOf, readClones, readSetup, runDirectoryOf } from './run-files.js';
import { explainRefusal, noteUntoldRefusals } from './scan/notes.js';
import { keepOnlySources, readResult, saveResult } from './scan/results.js';
import { scanClones } from './scan/scan.js';
import { refuse, scopeOf } from './scope.js';

const hidesAnything = ({ controls, access }: Job): boolean =>
  controls.hidden.length > 0 || access?.()?.hideSecrets === true;

/**
 * Only a fence can keep a command from the host's own files, and --unfenced does not change that.
 */
function checkHiding(job: Job, { level, gap, fix }: Protection): void {
  if (level !== 'none' || !hidesAnything(job)) return;
  const hints = [fix, 'A sandbox keeps the hidden paths of its earlier runs.'];
  refuse(
    `the clone backend cannot honour --hide or --hide-secrets here: ${gap}`,
    hints.filter(Boolean).join(' '),
  );
}

/** Without a fence, the command runs only if the user agrees. */
async function checkProtection(job: Job, scope: string, protection: Protection): Promise<void> {
  const { level, gap, fix } = protection;
  if (level === 'full') return;
  const reason =
    level === 'none'
      ? `nothing stops the command from writing outside ${quotePath(scope)}: ${gap}`
      : `the command's writes outside ${quotePath(scope)} are refused, but ${gap}`;
  await checkUnfenced(job, reason, fix);
}

/** Says what is protected, if the user did not ask for this backend or the fence has a gap. */
function announce({ passedOver, reporter }: Job, scope: string, { level, gap }: Protection): void {
  if (!passedOver && level !== 'partial') return;
  const elsewhere = {
    full: 'writes elsewhere are refused; reading and the web are open',
    partial: `writes elsewhere are refused, but ${gap}`,
    none: `writes elsewhere are REAL: ${gap}`,
  };
  const why = (passedOver ?? []).map((reason) => `${reason}, so `).join('');
  reporter.notice?.(`${why}the command runs in a copy of ${quotePath(scope)}; ${elsewhere[level]}`);
}

function notePersistedOutside({ controls, reporter }: Job, targets: CloneTargets): void {
  const writable = [...directoriesOf(targets), ...controls.shared];
  const outside = (controls.persisted ?? []).filter(
    (path) => !writable.some((other) => isWithin(path, other) || isWithin(other, path)),
  );
  const [first] = outside;
  if (first === undefined) return;
  const more = outside.length > 1 ? ` and ${outside.length - 1} more` : '';
  reporter.notice?.(
    `--persist cannot reach ${quotePath(first)}${more}, outside the clone: ` +
      'give a wider --scope, or let a directory through for real with --share',
  );
}

/** A process that outlived the run could write into a kept clone while a later command uses it. */
function mayHaveSurvivors(ending: Ending | undefined): boolean {
  if (!ending) return true;
  // The helper ends every process, unless it was killed itself. Without it, one can be missed.
  if (findHelper()) return ending.signal === 'SIGKILL';
  return ending.signal !== null || ending.leftovers.length > 0;
}

async function scanAndClearUp(
  job: Job,
  { setup, clones }: BuiltRun,
  fence: Fence,
  ending: Ending | undefined,
): Promise<Scanned> {
  const hasFailed = ending?.exitCode !== 0 && ending?.notRun === undefined && !ending?.signal;
  const refusals = hasFailed ? noteUntoldRefusals(fence, setup.scope) : [];
  const notes = [...refusals, ...setup.notes];
  const { scanned, files } = await scanClones(job, { ...setup, notes }, clones);
  await saveResult(job, scanned);
  const moved = setup.temp
    ? await findMovedAway(scanned.set.changes, setup.temp, 'its TMPDIR')
    : [];
  scanned.disturbances = [...(scanned.disturbances ?? []), ...moved];
  await removeTemp(setup.temp);
  if (!mayHaveSurvivors(ending))
    for (const clone of clones) await putBack(job, clone, scanned.set, files);
  await keepOnlySources(job, scanned.set);
  await expireKeptClones(job.store);
  return scanned;
}

async function prepareBehind(fence: Fence, job: Job, scope: string): Promise<Prepared> {
  const { protection } = fence;
  const targets = chooseTargets(job, scope);
  fence.check?.(job.command);
  checkHiding(job, protection);
  await checkProtection(job, targets.scope, protection);

  const precious = [...directoriesOf(targets), ...job.own];
  const temp = makeTemp(job.command.environment, precious, runDirectoryOf(job));
  const isFenced = protection.level !== 'none';
  const built = await buildRun(job, targets, { temp, isFenced }).catch(async (error) => {
    await removeTemp(temp);
    throw error;
  });
  announce(job, targets.scope, protection);
  if (isFenced) notePersistedOutside(job, targets);

  const writable = [...built.own, ...job.controls.shared];
  // Kept clones and undo records in the store may hold copies of what is hidden.
  const unreadable = hidesAnything(job) ? [...job.controls.hidden, ...job.own] : [];
  const { openPorts } = job.controls;
  const bounds = { run: runDirectoryOf(job), writable, precious, unreadable, openPorts };
  let ending: Ending | undefined;
  return {
    backend: 'clone',
    holdsEarlier: false,
    showsLiveHost: false,
    isFenced: protection.level === 'full',
    explainRefusal: (path) => explainRefusal(path, targets.scope, join(bounds.run, TREE)),
    async launch() {
      const running = await fence.launch(built.command, bounds);
      const ended = running.ended.then((found) => {
        ending = found;
        return found;
      });
      const watched = built.clones.map(({ source, scope: path }) => ({
        directory: join(job.directory, source),
        path,
        isCopy: true,
      }));
      return { ...running, ended, watched, socketDirectory: temp };
    },
    liveView: async () =>
      (await import('./live-view.js')).liveViewOf(job, built, { bounds, isFenced }),
    scan: () => scanAndClearUp(job, built, fence, ending),
    close() {
      fence.close();
      // It is still there if the run never came to its scan.
      attempt(() => rmSync(raw(temp), { recursive: true, force: true }));
    },
  };
}

async function prepare(job: Job): Promise<Prepared> {
  const scope = scopeOf(job);
  const fence = await openFence(job.command.stdio);
  try {
    return await prepareBehind(fence, job, scope);
  } catch (error) {
    fence.close();
    throw error;
  }
}

/** Goes on from wherever the killed whatif had come to. Its clones are not kept. */
async function rescan(site: RunSite): Promise<Scanned | undefined> {
  const setup = readSetup(site);
  let scanned = await readResult(site);
  if (scanned) {
    for (const cloned of setup ? clonedDirectoriesOf(setup) : [])
      await moveSourcesBack(site, cloned, scanned.set);
  } else if (setup) {
    await new Rewriter(runDirectoryOf(site)).finishWork();
    const clones = await readClones(site, setup);
    scanned = clones && (await scanClones(site, setup, clones)).scanned;
    if (scanned) await saveResult(site, scanned);
  }
  await removeTemp(setup?.temp);
  if (scanned) await keepOnlySources(site, scanned.set);
  return scanned;
}

export const clone: Backend = {
  prepare,
  rescan,
  diagnose: async (trials) => (await import('./doctor.js')).diagnoseClone(trials),
};
