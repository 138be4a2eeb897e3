// Gives a run its frozen project, and reads that back after a kill.
import type { Job, RunSite, Scanned } from '../../backends/backend.js';
import { freeze, Unfreezable } from '../../backends/frozen/freeze.js';
import { takeBack } from '../../backends/frozen/lent.js';
import type { FrozenProject } from '../../backends/frozen/project.js';
import { scanFrozen } from '../../backends/frozen/scan.js';
import { earlierIn, joinScans, outside } from '../../backends/frozen/sides.js';
import type { StreamedSet } from '../../tree/stream.js';
import type { RunOptions } from '../options/given.js';
import type { StoredSandbox } from '../stored-sandbox.js';
import { checkOut, withoutCrossings } from './in-step.js';
import { gitStartOf, projectIn, reloadProject, setProject } from '../frozen/project.js';

export { prepareFrozen } from '../../backends/frozen/index.js';

/** Freezes the project, unless it is frozen already. Undefined if the run goes on without that. */
export async function holdStill(
  stored: StoredSandbox,
  job: Job,
  options: RunOptions,
): Promise<FrozenProject | undefined> {
  const existing = projectIn(stored);
  if (existing) {
    await takeBack(existing, options);
    return existing;
  }
  try {
    const project = await freeze(job);
    setProject(stored, project);
    const { state } = stored;
    const start = await gitStartOf(project, job.command.cwd);
    const first =
      state.count > 0 && state.gitStart?.workTree === start?.workTree && state.gitStart?.first;
    stored.write({
      ...state,
      frozen: true,
      gitStart: start && { ...start, first: first || start.first },
    });
    if (project.record.isBehind) {
      job.earlier = await withoutCrossings(project, job.earlier);
      await checkOut(stored, project, job.earlier, options);
    }
    return project;
  } catch (error) {
    if (!(error instanceof Unfreezable) || !options.freezesIfPossible) throw error;
    options.notice?.(`${error.message}; so the command sees it change with the host`);
    return undefined;
  }
}

/** `rescan` reads what the backend has of a run that was cut off. */
export async function rescanAround(
  stored: StoredSandbox,
  site: RunSite,
  rescan: (site: RunSite) => Promise<Scanned<StreamedSet> | undefined>,
): Promise<Scanned<StreamedSet> | undefined> {
  const project = reloadProject(stored);
  if (!project) return rescan(site);
  project.update({ seen: undefined, isAsKept: false });
  await takeBack(project, site.reporter);
  const scanned = await rescan({ ...site, earlier: outside(project, site.earlier) });
  // The clone has not died with the run. Whoever has the lock reads it next.
  if (!scanned || project.record.isBehind) return undefined;
  const reading = { earlier: earlierIn(project, site.earlier).changes, reporter: site.reporter };
  const own = await scanFrozen(project, reading, site.run);
  project.update({ seen: own.seen });
  return joinScans(scanned, own);
}

/** Call before a rewind that was cut off is taken back. */
export async function markBehind(stored: StoredSandbox): Promise<void> {
  const project = projectIn(stored);
  project?.update({ isBehind: true });
  if (project) await takeBack(project, {});
}
