// The clone backend cannot mount anything, and has all its clones in one tree of the run's. So a
// frozen project moves there for the run, and a symlink stays behind for editors. Between runs its
// files hold the real paths, as they always do on the overlay.
import { existsSync, mkdirSync, renameSync, unlinkSync } from 'node:fs';
import { join } from 'node:path';
import { statEach, statPath } from '../../base/fs/batch.js';
import { createLink } from '../../base/fs/portable/links.js';
import { isWithin, parentOf, tailOf } from '../../base/paths.js';
import type { Reporter } from '../../base/progress.js';
import { raw } from '../../base/text/bytes.js';
import { relocatedIn } from '../../store/relocated.js';
import type { Job } from '../backend.js';
import { linkToHost, TREE } from '../clone/environment/layout.js';
import { PathMap } from '../clone/relocate/path-map.js';
import { Rewriter } from '../clone/relocate/rewriter.js';
import { findPathHolders, queueTranslation } from '../clone/relocate/to-clone.js';
import { type BrokenResults, clonePairsOf, relocateToHost } from '../clone/relocate/to-host.js';
import { readSetup, runDirectoryOf } from '../clone/run-files.js';
import { filesOf } from '../clone/scan/layer.js';
import { hide } from './controls.js';
import { type FrozenProject, placeOf } from './project.js';
import { withDifference } from './scan.js';

/** Moves the clone of the root `scope` to the path `to`, in the run's directory. */
export async function lend(
  project: FrozenProject,
  job: Job,
  scope: string,
  to: string,
): Promise<void> {
  const place = join(project.directory, placeOf(scope));
  await project.moveRoot(scope, tailOf(to, project.directory), job.run);
  mkdirSync(raw(parentOf(to)), { recursive: true, mode: 0o700 });
  renameSync(raw(place), raw(to));
  createLink(to, place, true);
}

/** Call when the backend is ready. Does for the project what that has done for its own clones. */
export async function fitToRun(project: FrozenProject, job: Job, isFenced: boolean): Promise<void> {
  const { hidden, shared } = job.controls;
  const locate = (path: string): string => project.locate(path) ?? '';
  await hide(project, [...hidden, ...shared]);
  for (const path of shared.filter(project.covers)) linkToHost(path, locate(path));

  const { roots = [], paths = [] } = readSetup(job) ?? {};
  const clones = await project.clones();
  const runDirectory = runDirectoryOf(job);
  const caches = paths.filter(({ inRun }) => isWithin(inRun, join(runDirectory, 'cache')));
  const all = [...roots, ...clones];
  const map = PathMap.toClone([...clonePairsOf(job, all), ...caches]);
  const scopes = isFenced ? [] : all.map(({ scope }) => scope);
  const holders = new Set([
    ...relocatedIn(job.earlier).filter(project.covers),
    ...clones.flatMap((clone) => findPathHolders(job, clone, scopes)),
  ]);
  const rewriter = new Rewriter(runDirectory);
  await statEach([...holders], locate, (path, stat) => {
    if (stat) queueTranslation(locate(path), stat, map, rewriter);
  });
  await rewriter.apply();
}

function putRealPathsBack(
  project: FrozenProject,
  reporter: Reporter,
): Promise<BrokenResults | undefined> {
  return withDifference(project, { earlier: [], reporter }, async ({ site, clones, layers }) => {
    const setup = readSetup(site);
    // Git's index keeps the stat data of the copies for as long as those last.
    return setup && relocateToHost(site, setup, clones, filesOf(layers), false);
  });
}

/**
 * Brings the clones back from a run, if they are in one. It can be repeated after a kill. Gives the
 * files in which the run's path had to stay.
 */
export async function takeBack(
  project: FrozenProject,
  reporter: Reporter,
): Promise<BrokenResults | undefined> {
  const { directory, record } = project;
  if (record.lentTo === undefined) return undefined;
  const runDirectory = join(directory, record.lentTo);
  const isLost = !existsSync(raw(join(runDirectory, TREE)));
  if (!isLost) await new Rewriter(runDirectory).finishWork();
  const broken = isLost ? undefined : await putRealPathsBack(project, reporter);
  for (const { scope, source } of record.roots) {
    const [lent, place] = [join(directory, source), join(directory, placeOf(scope))];
    if (lent === place) continue;
    if ((await statPath(place))?.type === 'symlink') unlinkSync(raw(place));
    // The command may have removed it, which the scan then finds.
    if (await statPath(lent)) renameSync(raw(lent), raw(place));
    await project.moveRoot(scope, placeOf(scope), record.lentTo);
  }
  // A clone that has gone with the run's directory is made again from the originals.
  project.update({ lentTo: undefined, isBehind: record.isBehind || isLost });
  return broken;
}
