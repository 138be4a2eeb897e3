// --frozen: the command sees the project as it was when the sandbox was made. A backend shows the
// project's clone in place of the host's directory, and has the rest of the machine as ever. This
// wraps it, and adds the project's changes to the backend's.
//
//   project.ts    what a sandbox keeps of its frozen project
//   freeze.ts     makes that from the kept clone, and release.ts gives the clone back
//   scan.ts       reads its changes
//   lent.ts       has it run on the clone backend
//   committed.ts  moves it on at the paths that a commit has taken
//
// sandbox/frozen/ keeps the clone and the sandbox's change set in step between runs.
import { isBelow } from '../../base/paths.js';
import type { Disturbance } from '../../base/disturbance.js';
import { quotePath } from '../../base/text/quote.js';
import { type Change, type ChangeSet, originOf } from '../../tree/model.js';
import { indexOf, type StreamedSet } from '../../tree/stream.js';
import type { Job, Root, Scanned } from '../backend.js';
import { warnOfBrokenResults } from '../clone/scan/notes.js';
import type { Prepared } from '../interface.js';
import type { LiveView, Rewrite } from '../live-view.js';
import { applyControls } from './controls.js';
import { noteRewrite } from './copies.js';
import { fitToRun, lend, takeBack } from './lent.js';
import type { FrozenProject } from './project.js';
import { previewFrozen, scanFrozen } from './scan.js';
import { earlierIn, joinScans, outside } from './sides.js';

/** A rewind and an abort change the job while the command runs. */
function jobForBackend(project: FrozenProject, job: Job): Job {
  const outsides = new WeakMap<StreamedSet, ChangeSet>();
  return {
    ...job,
    controls: { ...job.controls, frozen: project.roots },
    lendFrozen: (scope, to) => lend(project, job, scope, to),
    get reporter() {
      return job.reporter;
    },
    get earlier() {
      const set = outsides.get(job.earlier) ?? outside(project, job.earlier);
      outsides.set(job.earlier, set);
      return set;
    },
  };
}

/** The clone is a mount, which goes along when a directory above it is renamed. */
function findMovedAbove(project: FrozenProject, { changes }: StreamedSet): Disturbance[] {
  const isAbove = (change: Change): boolean =>
    change.kind === 'renamed' && project.roots.some(({ path }) => isBelow(path, originOf(change)));
  return indexOf(changes)
    .filter(isAbove)
    .map(originOf)
    .map((path) => ({
      code: 'wrong-result',
      text: `${quotePath(path)} was renamed with the frozen project in it: run that without --frozen`,
      path,
    }));
}

/** A lent clone lies in the backend's own roots. */
const mountedRoots = ({ record, roots }: FrozenProject): Root[] =>
  record.lentTo === undefined ? roots : [];

function withoutProject({ covers }: FrozenProject, rewrite: Rewrite): Rewrite {
  const isOutside = ({ path }: { path: string }): boolean => !covers(path);
  return {
    paths: new Set([...rewrite.paths].filter((path) => !covers(path))),
    placed: rewrite.placed.filter(isOutside),
    newDirectories: rewrite.newDirectories.filter(isOutside),
    // Only the backend knows the run's paths.
    relocated: rewrite.relocated,
  };
}

async function liveViewOf(project: FrozenProject, job: Job, view: LiveView): Promise<LiveView> {
  let frozen = await project.host();
  return {
    ...view,
    roots: [...view.roots, ...mountedRoots(project)],
    async preview(request, use) {
      // A commit may have moved it on. Each rewind begins with a preview.
      frozen = await project.host();
      const { unchanged, scratch, pause } = request;
      const others = unchanged && {
        ...unchanged,
        directories: unchanged.directories.filter(({ path }) => !project.covers(path)),
      };
      return view.preview({ ...request, unchanged: others }, (found) => {
        const { leftOut } = found;
        const reading = {
          earlier: earlierIn(project, job.earlier).changes,
          reporter: {},
          leftOut,
          pause,
        };
        return previewFrozen(project, reading, scratch, (own) => {
          const { set, ...all } = joinScans(found, own);
          const relocated = [...found.relocated, ...own.relocated];
          return use({ ...found, ...all, set, relocated });
        });
      });
    },
    openFiles(running) {
      const files = view.openFiles(running);
      const { locateInLayer } = files;
      return {
        ...files,
        frozen,
        locate: (path) => project.locate(path) ?? files.locate(path),
        locateInLayer: locateInLayer && ((path) => project.locate(path) ?? locateInLayer(path)),
      };
    },
    async noteRewrite(rewrite) {
      await view.noteRewrite(withoutProject(project, rewrite));
      await noteRewrite(project, rewrite);
    },
  };
}

async function scan(
  project: FrozenProject,
  job: Job,
  prepared: Prepared,
): Promise<Scanned<StreamedSet>> {
  const broken = await takeBack(project, job.reporter);
  const others = await prepared.scan();
  const reading = { earlier: earlierIn(project, job.earlier).changes, reporter: job.reporter };
  const own = await scanFrozen(project, reading, job.run);
  const scanned = joinScans(others, own);
  if (broken) scanned.commitWarnings?.push(...warnOfBrokenResults(own.set.changes, broken));
  scanned.disturbances?.push(...findMovedAbove(project, others.set));
  project.update({ seen: own.seen, isAsKept: project.record.isAsKept && own.isUntouched });
  return scanned;
}

function withProject(prepared: Prepared, project: FrozenProject, job: Job): Prepared {
  return {
    ...prepared,
    async launch() {
      // If whatif is killed, the next one has to read the clone.
      project.update({ seen: undefined, committed: [] });
      const running = await prepared.launch();
      const clones = mountedRoots(project).map((root) => ({ ...root, isCopy: true }));
      return { ...running, watched: [...running.watched, ...clones] };
    },
    liveView: async () => liveViewOf(project, job, await prepared.liveView()),
    scan: () => scan(project, job, prepared),
  };
}

/** The clone must show the sandbox's changes so far. `prepare` gets a backend ready. */
export async function prepareFrozen(
  project: FrozenProject,
  job: Job,
  prepare: (job: Job) => Promise<Prepared>,
): Promise<Prepared> {
  await applyControls(project, job.controls);
  let prepared: Prepared | undefined;
  try {
    prepared = await prepare(jobForBackend(project, job));
    if (project.record.lentTo !== undefined) await fitToRun(project, job, prepared.isFenced);
    return withProject(prepared, project, job);
  } catch (error) {
    prepared?.close();
    await takeBack(project, { ...job.reporter, signal: undefined });
    throw error;
  }
}
