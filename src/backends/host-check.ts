// Wraps a backend so that each change records what the host had when the command started. If the
// host differs from that later, it is a conflict: see conflict/.
import { lstatSync } from 'node:fs';
import { ahead, attempt, describe } from '../base/errors.js';
import { sleep } from '../base/progress.js';
import {
  hasCoarseTimes,
  KERNEL_TICK_MS,
  mayHaveChangedSince,
  outlastCoarseStep,
} from '../base/fs/clock.js';
import { projectOf } from '../base/fs/project.js';
import { canonical, parentOf } from '../base/paths.js';
import { readMounts } from '../base/platform/mounts.js';
import { homeDirectory } from '../base/platform/user.js';
import { raw } from '../base/text/bytes.js';
import { Baseline, isSmallDirectory } from '../conflict/baseline.js';
import type * as DuringRun from '../conflict/during-run.js';
import { Mappings } from '../conflict/mappings.js';
import { Surroundings } from '../conflict/surroundings.js';
import { IndexAtStart } from '../git/index-at-start.js';
import { isStale, originOf } from '../tree/model.js';
import { indexOf, type StreamedSet, withIndexed } from '../tree/stream.js';
import { isGitIndex } from '../git/layout.js';
import type { Job, RunSite, Scanned } from './backend.js';
import type { Backend, Prepared } from './interface.js';

/** A command that ends sooner has paid nothing for the baseline. */
const BASELINE_DELAY_MS = 25;

const loadDuringRun = (): Promise<typeof DuringRun> => import('../conflict/during-run.js');

/** What is known of the host from the start of a run. */
interface RunStart extends DuringRun.RunWindow {
  showsLiveHost: boolean;
  index?: IndexAtStart | undefined;
  mappings?: Mappings;
}

async function withHostVersions(
  scanned: Scanned<StreamedSet>,
  earlier: StreamedSet,
  start: RunStart,
): Promise<Scanned<StreamedSet>> {
  let { changes } = scanned.set;
  if (changes.length === 0) return scanned;
  const { findParents, markRacy, markStale } = await loadDuringRun();
  const { carryOverEarlier } = await import('../conflict/earlier-runs.js');
  if (start.showsLiveHost) changes = await markStale(changes, start);
  else changes = markRacy(changes, start.since);
  changes = (await start.mappings?.markStale(changes)) ?? changes;
  changes = carryOverEarlier(changes, earlier);
  if (start.index) {
    changes = withIndexed(changes, (change) => isStale(change) || isGitIndex(originOf(change)));
    await start.index.addDigests(indexOf(changes));
  }

  const parents = await findParents(indexOf(changes), start.baseline);
  for (const [path, ino] of earlier.parents ?? []) if (parents.has(path)) parents.set(path, ino);
  return { ...scanned, set: { ...scanned.set, changes, parents: [...parents] } };
}

const topsOf = ({ command }: Job): string[] => [...new Set([command.cwd, projectOf(command.cwd)])];

/**
 * Where times are whole seconds, what was written just before the run cannot be told from what is
 * written during it. Then the run begins with the next step of the clock.
 */
async function outlastRecentWrites(job: Job): Promise<void> {
  const ctimeNs = attempt(() => lstatSync(raw(job.command.cwd), { bigint: true }).ctimeNs);
  if (ctimeNs === undefined || ctimeNs % 10n ** 9n !== 0n) return;
  const sample = new Baseline(job.since, job.own, readMounts());
  await sample.beforeLaunch(topsOf(job));
  if (!sample.some((stat) => hasCoarseTimes(stat) && mayHaveChangedSince(stat, job.since))) return;
  await outlastCoarseStep();
  job.since = Date.now() + 1;
}

/** The moment `since`, or an earlier one if the clock has been set back after it. */
function steadyClock(since: number): () => number {
  // Not `performance.now`, which takes a millisecond to load.
  const offset = Date.now() - process.uptime() * 1000;
  return () => {
    // In this order, a pause between two readings cannot look like a step back.
    const setBack = offset + process.uptime() * 1000 - Date.now();
    return setBack > KERNEL_TICK_MS ? since - setBack : since;
  };
}

async function prepare(backend: Backend, job: Job): Promise<Prepared> {
  await outlastRecentWrites(job);
  const since = steadyClock(job.since);
  const { hidden, frozen = [] } = job.controls;
  const mounts = readMounts();
  const mappings = new Mappings(job.since, mounts);
  const unseen = [...job.own, ...hidden, ...frozen.map(({ path }) => path)];
  const listing = new Baseline(job.since, unseen, mounts, (entries, isLaunched) =>
    mappings.writeOut(entries, !isLaunched),
  );
  // Each of the two waits for the helper much of the time.
  const preparing = backend.prepare(job);
  const listed = ahead(listing.beforeLaunch(topsOf(job)));
  const prepared = await preparing;
  const { showsLiveHost } = prepared;
  // A copy knows its old versions by itself.
  const baseline = showsLiveHost ? listing : undefined;
  const surroundings = baseline && new Surroundings(topsOf(job));
  job.wasAbsent = (path) => baseline?.at(path) === 'absent' || surroundings?.had(path) === false;
  let index: IndexAtStart | undefined;
  let timer: NodeJS.Timeout | undefined;
  let failure: unknown;
  const stop = (): void => {
    clearTimeout(timer);
    baseline?.stop();
    surroundings?.stop();
  };
  const checked = (scanned: Scanned<StreamedSet>): Promise<Scanned<StreamedSet>> =>
    withHostVersions(scanned, job.earlier, {
      since: since(),
      baseline,
      surroundings,
      showsLiveHost,
      index,
      mappings,
    });

  return {
    ...prepared,
    async launch() {
      if (frozen.length === 0) index = await IndexAtStart.read(job.command.cwd);
      await listed;
      const named = prepared.namedPaths ?? [];
      for (const directory of named.map(parentOf).filter(isSmallDirectory))
        surroundings?.list(directory);
      await mappings.writeOut(
        named.map((path) => ({ path })),
        true,
      );
      // From then on, no edit can be stamped with a time before `since`.
      const wait = job.since + KERNEL_TICK_MS - Date.now();
      if (wait > 0) await sleep(Math.min(wait, KERNEL_TICK_MS + 1));
      timer = setTimeout(() => {
        // Most of what a command rewrites outside the project is there.
        if (homeDirectory()) surroundings?.list(canonical(homeDirectory()));
        baseline?.afterLaunch().catch((error: unknown) => {
          failure = error;
        });
        // This takes a while to load, and is better done now. The scan would meet a failure again.
        void ahead(loadDuringRun());
      }, BASELINE_DELAY_MS);
      const running = await prepared.launch();
      surroundings?.follow(running.watched);
      return running;
    },
    async scan() {
      stop();
      if (failure !== undefined)
        job.reporter.notice?.(`the project could not be listed: ${describe(failure)}`);
      return checked(await prepared.scan());
    },
    async liveView() {
      const view = await prepared.liveView();
      return {
        ...view,
        preview: (request, use) =>
          view.preview(request, async (found) =>
            use({ ...found, set: (await checked(found)).set }),
          ),
      };
    },
    close() {
      stop();
      prepared.close();
    },
  };
}

async function rescan(backend: Backend, site: RunSite): Promise<Scanned<StreamedSet> | undefined> {
  const scanned = await backend.rescan(site);
  // The stricter rule is right for every backend.
  const start = { since: site.since, baseline: undefined, showsLiveHost: true };
  return scanned && withHostVersions(scanned, site.earlier, start);
}

export const withHostCheck = (backend: Backend): Backend => ({
  ...backend,
  prepare: (job) => prepare(backend, job),
  rescan: (site) => rescan(backend, site),
});
