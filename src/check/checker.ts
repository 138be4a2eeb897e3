// Turns the options into rules, and judges a run by them.
import type { AccessRecord } from '../base/access.js';
import type { Disturbance } from '../base/disturbance.js';
import { WhatifError } from '../base/errors.js';
import type { ProgressMonitor } from '../base/progress.js';
import { incidentalTest } from '../explain/impact/bookkeeping.js';
import type { Impact } from '../explain/impact/index.js';
import type { StreamedSet } from '../tree/stream.js';
import { View } from '../base/stream.js';
import type { ChangeTest, Choice } from '../tree/select.js';
import { joinConnections } from '../sandbox/connections.js';
import type { CommandEnd } from '../sandbox/outcome.js';
import { distinct } from '../sandbox/verdict.js';
import { visible } from '../base/text/quote.js';
import { effectsOf, essential } from './effects.js';
import { excerptOf } from './excerpt.js';
import { idempotenceVerdict, judgeSecondRun } from './idempotence.js';
import { hasPassed, type Verdict } from './model.js';
import { type Landmarks, landmarksAround, nameOf } from './names.js';
import {
  allow,
  deny,
  expect,
  judgeEnding,
  maxImpact,
  noChange,
  type Observed,
  type Rule,
  wrongEnding,
} from './rules.js';
import { judgeConnections, judgeDisturbances, withoutFence } from './sandbox-rules.js';
import { SnapshotFile } from './snapshot.js';

/** As they are given on the command line. */
export interface RuleOptions {
  'allow'?: string[];
  'deny'?: string[];
  'expect'?: string[];
  'max-impact'?: Impact;
  'idempotent'?: true;
  'snapshot'?: string;
  'update'?: true;
  'exit-code'?: string;
  'only'?: string[];
  'force'?: true;
}

export interface CheckedRun {
  end: CommandEnd & { isFenced?: boolean };
  disturbances: readonly Disturbance[];
  set: StreamedSet;
  access?: AccessRecord | undefined;
}

/** Runs the command on top of a copy of the first run. The new files last as long as `use`. */
type RunAgain = (use: (second: CheckedRun) => Promise<Verdict>) => Promise<Verdict>;

export function parseStatus(text = '0'): number {
  if (/^\d{1,3}$/.test(text) && Number(text) <= 255) return Number(text);
  throw new WhatifError(
    'USAGE',
    `--exit-code takes a number from 0 to 255, not "${visible(text)}"`,
  );
}

/** The rules that look at the changes of one run. */
function rulesFrom(options: RuleOptions, cwd: string): Rule[] {
  const rules: Rule[] = [];
  if (options.allow) rules.push(allow(options.allow, cwd));
  if (options.deny) rules.push(deny(options.deny, cwd));
  for (const glob of options.expect ?? []) rules.push(expect(glob, cwd));
  if (options['max-impact']) rules.push(maxImpact(options['max-impact']));
  const hasAnyRule = rules.length > 0 || options.snapshot !== undefined || options.idempotent;
  return hasAnyRule ? rules : [noChange()];
}

export class Checker {
  readonly #rules: Rule[];
  readonly #snapshot: SnapshotFile | undefined;
  readonly #expectedStatus: number;
  readonly #landmarks: Landmarks;
  readonly #isIncidental: ReturnType<typeof incidentalTest>;
  /** The filters, and without what is incidental. */
  readonly #counting: Choice;

  /** Throws on a bad rule, so make it before anything runs. */
  constructor(
    private readonly options: RuleOptions,
    private readonly filters: Choice,
    cwd: string,
    private readonly monitor: ProgressMonitor,
  ) {
    const { snapshot, update = false } = options;
    if (update && snapshot === undefined)
      throw new WhatifError('USAGE', '--update needs --snapshot FILE', {
        hint: 'It writes that file.',
      });
    this.#expectedStatus = parseStatus(options['exit-code']);
    this.#landmarks = landmarksAround(cwd);
    this.#isIncidental = incidentalTest(cwd);
    const unwanted: ChangeTest = (change) =>
      this.#isIncidental(change) || !!filters.unwanted?.(change);
    this.#counting = { ...filters, unwanted };
    this.#snapshot = snapshot === undefined ? undefined : new SnapshotFile(snapshot, update);
    this.#rules = rulesFrom(options, cwd);
  }

  async #withDiff(verdict: Verdict, { changes }: StreamedSet): Promise<Verdict> {
    return { ...verdict, diff: await excerptOf(verdict.violations, changes, this.#landmarks.cwd) };
  }

  async #judgeIdempotence(first: CheckedRun, runAgain: RunAgain): Promise<Verdict> {
    if (wrongEnding(first.end, this.#expectedStatus))
      return idempotenceVerdict('skipped', 'not tried, since the command failed');
    return runAgain(async ({ end, set }) => {
      const wrong = wrongEnding(end, this.#expectedStatus);
      if (wrong) return idempotenceVerdict('failed', `a second run ${wrong}`);
      const verdict = await judgeSecondRun(
        first.set,
        set,
        this.#counting,
        this.#landmarks,
        this.monitor,
      );
      return this.#withDiff(verdict, set);
    });
  }

  async #observe({ set, disturbances }: CheckedRun): Promise<Observed> {
    const landmarks = this.#landmarks;
    return {
      set,
      landmarks,
      effects: await effectsOf(set, this.filters),
      isIncidental: this.#isIncidental,
      changes: essential(View.of(set.changes), (change) => change, this.#counting),
      refused: disturbances.flatMap(({ path, attempt: kind }) =>
        path && kind ? { path, kind, name: nameOf(path, landmarks), reason: 'refused' } : [],
      ),
    };
  }

  /** A verdict on how the command ended, and then one for each rule. `mask` hides secrets. */
  async judge(
    first: CheckedRun,
    mask: (text: string) => string,
    runAgain: RunAgain,
  ): Promise<Verdict[]> {
    const { set, end, access } = first;
    const observed = await this.#observe(first);
    const asSeen = (verdict: Verdict): Verdict =>
      end.isFenced === false ? withoutFence(verdict, this.options, this.#landmarks) : verdict;
    const ending = judgeEnding(end, this.#expectedStatus);
    const ofRules: Verdict[] = [];
    for (const rule of this.#rules)
      ofRules.push(asSeen(await this.#withDiff(await rule(observed), set)));

    let connections = access?.connections ?? [];
    let { disturbances } = first;
    const runAgainAndRecord: RunAgain = (use) =>
      runAgain((second) => {
        connections = joinConnections(connections, second.access?.connections ?? []);
        disturbances = distinct([...disturbances, ...second.disturbances]);
        return use(second);
      });
    if (this.options.idempotent)
      ofRules.push(asSeen(await this.#judgeIdempotence(first, runAgainAndRecord)));
    if (access?.allowHost) ofRules.push(judgeConnections(access.allowHost, connections));
    const ofRun = [ending, ...judgeDisturbances(this.options.force ? [] : disturbances)];
    // Last, so that no run finds a snapshot that has just been written.
    if (this.#snapshot) {
      const verdict = this.#snapshot.judge(observed, hasPassed(ofRun), mask);
      ofRules.push(asSeen(await this.#withDiff(verdict, set)));
    }
    return [...ofRun, ...ofRules];
  }
}
