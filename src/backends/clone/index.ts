// The clone backend: the command runs in copies of a few directories, its roots, behind a fence
// against writes elsewhere.
//
//   roots.ts      chooses them: the project, the home, and tools' directories outside that
//   build.ts      makes all ready, with copy/ (the copy), kept/ (reuse of the last run's copy)
//                 and environment/ (variables and private directories)
//   watch.ts      answers the fence while the command runs
//   scan/         reads the changes afterwards
//   relocate/     swaps the clone's path and the real one in files, and mends git's index
//   manifest.ts   the record of what was copied, which the scan compares with the disk
import { rmSync } from 'node:fs';
import { join, normalize } from 'node:path';
import { attempt } from '../../base/errors.js';
import { flushAlong } from '../../base/fs/flush.js';
import { isWithin, isWithinAny } from '../../base/paths.js';
import { findHelper } from '../../base/helper/locate.js';
import { isMacOS } from '../../base/platform/index.js';
import { raw } from '../../base/text/bytes.js';
import { quotePath } from '../../base/text/quote.js';
import type { StreamedSet } from '../../tree/stream.js';
import type { Bounds, Ending, Job, RunSite, Scanned } from '../backend.js';
import type { Backend, Prepared } from '../interface.js';
import { openFence } from '../fence/choose.js';
import { type Fence, type Protection, removeScratch } from '../fence/fence.js';
import { withoutInnerSandbox } from '../fence/inner-sandbox.js';
import { findMovedAway } from '../scan/private-files.js';
import { checkUnfenced } from '../unfenced.js';
import { buildRun, type BuiltRun } from './build.js';
import { closedForGuard } from './copy/closed.js';
import { statsOf } from './copy/tally.js';
import { TREE } from './environment/layout.js';
import { makeTemp, removeTemp } from './environment/temp.js';
import { expireKeptClones } from './kept/catalog.js';
import { moveSourcesBack, putBack } from './kept/put-back.js';
import { Rewriter } from './relocate/rewriter.js';
import { chooseRoots, HOME_VARIABLE, outermost, placesIn } from './roots.js';
import { readClones, readSetup, runDirectoryOf } from './run-files.js';
import { explainRefusal, noteUntoldRefusals } from './scan/notes.js';
import { keepOnlySources, readResult, saveResult } from './scan/results.js';
import { scanClones } from './scan/scan.js';
import { refuse, type Scopes, scopesOf } from './scope.js';
import { CloneWatcher, hostPathOf } from './watch.js';

const hidesAnything = ({ controls, access }: Job): boolean =>
  controls.hidden.length > 0 || access?.()?.hideSecrets === true;

/** Only a fence can do these things, and --unfenced does not change that. */
function checkControls(job: Job, { protection, isGuarded }: Fence): void {
  const { level, mechanism, gap = `${mechanism} shows no system calls`, fix } = protection;
  const cannot = (options: string, ...hints: string[]): never =>
    refuse(
      `the clone backend cannot honour ${options} here: ${gap}`,
      [fix, ...hints].filter(Boolean).join(' ') || 'That takes Linux.',
    );
  if (level === 'none' && hidesAnything(job))
    cannot('--hide or --hide-secrets', 'A sandbox keeps the hidden paths of its earlier runs.');
  if (job.controls.noNetwork && level !== 'full' && !isGuarded) cannot('--no-network');
  if (job.controls.trace && !isGuarded) cannot('--trace');
}

/** Without a fence, the command runs only if the user agrees. */
async function checkProtection(job: Job, cloned: string, protection: Protection): Promise<void> {
  const { level, gap, fix } = protection;
  if (level === 'full') return;
  const reason =
    level === 'none'
      ? `nothing stops the command from writing outside ${cloned}: ${gap}`
      : `the command's writes outside ${cloned} are refused, but ${gap}`;
  await checkUnfenced(job, reason, fix);
}

/** Says what is protected, if the user did not ask for this backend or the fence has a gap. */
function announce(job: Job, cloned: string, { level, gap }: Protection): void {
  const { passedOver, reporter, controls } = job;
  if (!passedOver && level !== 'partial') return;
  const elsewhere = {
    full: `writes elsewhere are refused; reading ${controls.noNetwork ? 'is' : 'and the web are'} open`,
    partial: `writes elsewhere are refused, but ${gap}`,
    none: `writes elsewhere are REAL: ${gap}`,
  };
  const why = (passedOver ?? []).map((reason) => `${reason}, so `).join('');
  reporter.notice?.(`${why}the command runs in a copy of ${cloned}; ${elsewhere[level]}`);
}

function notePersistedOutside({ controls, reporter }: Job, roots: readonly string[]): void {
  const writable = [...roots, ...controls.shared];
  const outside = (controls.persisted ?? []).filter(
    (path) => !writable.some((other) => isWithin(path, other) || isWithin(other, path)),
  );
  const [first] = outside;
  if (first === undefined) return;
  const more = outside.length > 1 ? ` and ${outside.length - 1} more` : '';
  reporter.notice?.(
    `--persist cannot reach ${quotePath(first)}${more}, outside the clone: ` +
      'have it cloned with --scope, or let a directory through for real with --share',
  );
}

/** A process that outlived the run could write into a kept clone while a later command uses it. */
function mayHaveSurvivors(ending: Ending | undefined): boolean {
  if (!ending) return true;
  // The helper ends every process, unless it was killed itself. Without it, one can be missed.
  if (findHelper()) return ending.signal === 'SIGKILL';
  return ending.signal !== null || ending.leftovers.length > 0;
}

interface Run {
  built: BuiltRun;
  fence: Fence;
  watcher: CloneWatcher;
  scope: string;
  ending?: Ending;
}

async function scanAndClearUp(job: Job, run: Run): Promise<Scanned<StreamedSet>> {
  const { fence, ending, watcher, scope } = run;
  const { setup, clones } = run.built;
  const met = await watcher.finish();
  const hasFailed = ending?.exitCode !== 0 && ending?.notRun === undefined && !ending?.signal;
  const refusals = hasFailed ? noteUntoldRefusals(fence, scope) : [];
  const notes = [...refusals, ...setup.notes];
  const { scanned, touched } = await scanClones(job, { ...setup, notes }, clones);
  await saveResult(job, scanned);

  const { changes } = scanned.set;
  if (setup.temp) met.push(...(await findMovedAway(changes, setup.temp, 'its TMPDIR')));
  for (const path of fence.scratch.filter((each) => !statsOf(each)?.isSymbolicLink()))
    met.push(...(await findMovedAway(changes, path, quotePath(path))));
  scanned.disturbances = [...(scanned.disturbances ?? []), ...met, ...fence.disturbances];
  await Promise.all([removeTemp(setup.temp), removeScratch(fence)]);
  const cleared: string[] = [];
  if (mayHaveSurvivors(ending)) {
    scanned.isFresh = false;
  } else {
    const linked = touched.flatMap((each) => each.linked);
    // A clone is taken out of the one that it lies in before that is.
    for (const [index, clone] of [...clones.entries()].reverse()) {
      const isNothing = touched[index]?.isNothing === true;
      if (await putBack(job, clone, scanned.set, { linked, isNothing })) cleared.push(clone.source);
    }
  }
  await keepOnlySources(job, scanned.set, cleared);
  await expireKeptClones(job.store);
  return scanned;
}

/**
 * An agent's profile reveals them, and the agent must be able to store its refreshed login there. The
 * system looks for them in $HOME, where the clone has a host link.
 */
function revealedKeychains({ access, controls, command }: Job): string | undefined {
  const [home] = placesIn(command.environment, [HOME_VARIABLE]);
  if (home === undefined || !access?.()?.hideSecrets) return undefined;
  const keychains = join(home, 'Library', 'Keychains');
  return isWithinAny(keychains, controls.hidden) ? undefined : keychains;
}

function boundsOf(job: Job, { own, tops, clones }: BuiltRun): Bounds {
  const { shared, hidden, openPorts, noNetwork } = job.controls;
  const run = runDirectoryOf(job);
  const roots = tops.map(({ onHost }) => onHost);
  return {
    run,
    writable: [...own, ...shared],
    precious: [...roots, ...job.own],
    hidden,
    // Kept clones and undo records hold copies of the user's files, from other projects too.
    store: job.own,
    originals: { roots, tree: join(run, TREE) },
    closed: clones.flatMap(({ manifest, closed }) => closedForGuard(manifest, closed)),
    openPorts,
    noNetwork,
    keychains: isMacOS ? revealedKeychains(job) : undefined,
  };
}

async function prepareBehind(fence: Fence, job: Job, scopes: Scopes): Promise<Prepared> {
  const { protection } = fence;
  const roots = chooseRoots(job, scopes);
  const paths = outermost(roots.map(({ path }) => path));
  const named = roots.filter(({ kind }) => kind !== 'tools').map(({ path }) => path);
  const cloned = outermost(named).map(quotePath).join(' and ');
  fence.check?.(job.command);
  checkControls(job, fence);
  await checkProtection(job, cloned, protection);

  const temp = makeTemp(job.command.environment, [...paths, ...job.own], runDirectoryOf(job));
  const isFenced = protection.level !== 'none';
  const copiesLate = isFenced && fence.isGuarded;
  const built = await buildRun(job, roots, { temp, isFenced, copiesLate }).catch(async (error) => {
    await removeTemp(temp);
    throw error;
  });
  announce(job, cloned, protection);
  if (isFenced) {
    notePersistedOutside(job, paths);
    built.command = withoutInnerSandbox(built.command, job);
  }

  const run: Run = { built, fence, watcher: new CloneWatcher(job, built), scope: scopes.main };
  built.command.onObstacle = run.watcher.onObstacle;
  const bounds = { ...boundsOf(job, built), walkers: run.watcher.walkers };
  const { trace } = job.controls;
  let stopFlushing: (() => void) | undefined;
  return {
    backend: 'clone',
    holdsEarlier: false,
    showsLiveHost: false,
    isFenced: protection.level === 'full',
    explainRefusal(refused) {
      const path = hostPathOf(built, refused);
      return { path, why: explainRefusal(path, built.clones) };
    },
    async launch() {
      const running = await fence.launch(
        built.command,
        bounds,
        trace && ((kind, text) => trace(kind, hostPathOf(built, normalize(text)))),
      );
      if (job.toCommit) stopFlushing = flushAlong(job.directory);
      const ended = running.ended.then((found) => {
        run.ending = found;
        return found;
      });
      const watched = built.tops.map(({ inRun, onHost }) => ({
        directory: inRun,
        path: onHost,
        isCopy: true,
      }));
      return { ...running, ended, watched, socketDirectory: temp };
    },
    liveView: async () =>
      (await import('./live-view.js')).liveViewOf(job, built, { bounds, isFenced }),
    scan: () => scanAndClearUp(job, run),
    close() {
      stopFlushing?.();
      fence.close();
      // It is still there if the run never came to its scan.
      attempt(() => rmSync(raw(temp), { recursive: true, force: true }));
    },
  };
}

async function prepare(job: Job): Promise<Prepared> {
  const scopes = scopesOf(job);
  const fence = await openFence(job.command.stdio);
  try {
    return await prepareBehind(fence, job, scopes);
  } catch (error) {
    fence.close();
    throw error;
  }
}

/** Goes on from wherever the killed whatif had come to. Its clones are not kept. */
async function rescan(site: RunSite): Promise<Scanned<StreamedSet> | undefined> {
  const setup = readSetup(site);
  let scanned: Scanned<StreamedSet> | undefined = await readResult(site);
  if (scanned) {
    for (const root of setup?.roots ?? []) await moveSourcesBack(site, root, scanned.set);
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
