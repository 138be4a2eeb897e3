// --private, and an agent's own state. A backend shows and scans these changes like any other. They
// are put in before it gets its job, and taken out of all that it gives back.
import { join } from 'node:path';
import type { Controls, Job, RunSite, Scanned } from '../../backends/backend.js';
import type { LiveView } from '../../backends/live-view.js';
import type { Disturbance } from '../../base/disturbance.js';
import { isWithinAny } from '../../base/paths.js';
import type { Reporter } from '../../base/progress.js';
import type { PrivateRules } from '../../store/state.js';
import type { PathMatcher } from '../../tree/globs.js';
import type { Change } from '../../tree/model.js';
import { byPath } from '../../tree/select.js';
import { collect, indexOf, spoolPlaceOf, type StreamedSet } from '../../tree/stream.js';
import { filtered } from '../../base/stream.js';
import { AgentState, type Sorted } from '../agent/state.js';
import type { RunOptions } from '../options/given.js';
import type { StoredSandbox } from '../stored-sandbox.js';
import { Logins } from '../agent/logins.js';
import { keepPrivate, loadPrivate, withPrivate } from './kept.js';
import { privateMatcher, rulesWith } from './rules.js';
import { Holders, type Privacy, split } from './split.js';

export interface WorkView extends LiveView {
  /** Whether a directory had private entries at the latest preview. */
  holdsPrivate?: (path: string) => boolean;
}

/** For one run. */
export class PrivateChanges {
  readonly #agent: AgentState;
  /** Those that the backend was given. */
  #earlier = new Set<Change>();
  readonly #matches: PathMatcher;

  /** Throws on a bad glob. */
  constructor(
    private readonly stored: StoredSandbox,
    readonly rules: PrivateRules,
    options: Partial<RunOptions>,
  ) {
    this.#matches = privateMatcher(rules, options);
    this.#agent = new AgentState(stored.directory, rules.agents, this.#matches, options);
  }

  /** Call before a backend prepares the job. It gets the private changes of the earlier runs. */
  static async addTo(
    job: Job,
    stored: StoredSandbox,
    options: RunOptions,
  ): Promise<PrivateChanges> {
    const rules = rulesWith(stored.state.private, options, job.command.environment);
    const self = new PrivateChanges(stored, rules, options);
    const planted = await self.#agent.prepare(job);
    job.earlier = await self.addEarlier(job.earlier, planted, job.controls, job.reporter);
    job.isPrivate = self.has;
    return self;
  }

  /** All that a run is to see, for a backend. */
  async addEarlier(
    work: StreamedSet,
    planted: readonly Change[],
    { hidden, shared }: Pick<Controls, 'hidden' | 'shared'>,
    reporter: Reporter,
  ): Promise<StreamedSet> {
    this.#earlier = new Set([...planted, ...(await loadPrivate(this.stored, reporter))]);
    return withPrivate(work, [...this.#earlier], [...hidden, ...shared]);
  }

  /** Call before the launch. Undefined if there is no login to keep in step with the host. */
  loginsOf({ directory, run, controls, reporter }: Job): Logins | undefined {
    const closed = [...controls.hidden, ...controls.shared];
    const paths = this.#agent.logins.filter((path) => !isWithinAny(path, closed));
    if (paths.length === 0 || this.#agent.isDryRun) return undefined;
    return new Logins(paths, join(directory, run), reporter.notice);
  }

  readonly has = (change: Change): boolean =>
    this.#earlier.has(change) || byPath(this.#matches)(change);

  #privacy({ verdicts }: Sorted): Privacy {
    const matches = byPath(this.#matches);
    const { directories } = this.#agent;
    return {
      matches: (change) => {
        const verdict = verdicts.get(change.path);
        return verdict ? verdict !== 'work' : matches(change);
      },
      isContainer: (path) => isWithinAny(path, directories),
    };
  }

  /** A lock on a private file, for one, is nobody's concern. */
  concernsWork = ({ path }: Disturbance): boolean =>
    path === undefined || !this.#matches(path, false);

  /** Keeps the private changes of a scan for the next run, and gives the others. */
  async setAside(
    scanned: Scanned<StreamedSet>,
    { run }: Pick<RunSite, 'run'>,
  ): Promise<Scanned<StreamedSet>> {
    const sorted = await this.#agent.bringHome(scanned.set, run);
    const { work, aside, disturbances } = await split(sorted.set, this.#privacy(sorted));
    const isNotHome = ({ path }: Change): boolean => sorted.verdicts.get(path) !== 'home';
    await keepPrivate(work, run, collect(filtered(aside, isNotHome), spoolPlaceOf(work)));
    return {
      ...scanned,
      set: work,
      notes: [...scanned.notes, ...sorted.notes],
      disturbances: [...(scanned.disturbances ?? []).filter(this.concernsWork), ...disturbances],
      isFresh: scanned.isFresh === true && aside.length === 0 && sorted.set === scanned.set,
    };
  }

  /** The same view, with no private change in its previews. */
  hideIn(view: LiveView, job: Job): WorkView {
    let holders = new Holders();
    for (const change of indexOf(job.earlier.changes))
      holders.add(change, this.#earlier.has(change));
    return {
      ...view,
      holdsPrivate: (path) => holders.ofPrivate.has(path),
      preview: (request, use) =>
        view.preview(request, async (preview) => {
          if (!preview.leftOut) holders = new Holders();
          const sorted = await this.#agent.preview(preview.set, job.run);
          const { work } = await split(sorted.set, this.#privacy(sorted), holders);
          const disturbances = preview.disturbances?.filter(this.concernsWork);
          return use({ ...preview, set: work, disturbances });
        }),
    };
  }
}
