// Turns the options into rules, and judges a run by them.
import { WhatifError } from '../base/errors.js';
import { assess, type ChangeRecord, changeRecord, type Impact } from '../changes/impact/index.js';
import type { ChangeSet } from '../changes/model.js';
import { type Choice, select } from '../changes/select.js';
import { visible } from '../text/quote.js';
import { effectsOf, essential } from './effects.js';
import { excerptOf } from './excerpt.js';
import { idempotenceVerdict, judgeSecondRun } from './idempotence.js';
import type { Verdict } from './model.js';
import { type Places, placesAround } from './names.js';
import {
  allow,
  deny,
  type Ended,
  expect,
  judgeEnding,
  maxImpact,
  noChange,
  type Rule,
  wrongEnding,
} from './rules.js';
import { Snapshot } from './snapshot.js';

export interface RuleOptions {
  'allow'?: string[];
  'deny'?: string[];
  'expect'?: string[];
  'max-impact'?: Impact;
  'idempotent'?: true;
  'snapshot'?: string;
  'update'?: true;
  'exit-code'?: string;
}

export interface Run {
  ended: Ended;
  set: ChangeSet;
}

/** Runs the command on top of a copy of the first run. The files of that run last as long as `use`. */
type Again = (use: (second: Run) => Promise<Verdict>) => Promise<Verdict>;

function parseStatus(text = '0'): number {
  if (/^\d{1,3}$/.test(text) && Number(text) <= 255) return Number(text);
  throw new WhatifError(
    'USAGE',
    `--exit-code takes a number from 0 to 255, not "${visible(text)}"`,
  );
}

export class Checker {
  readonly #rules: Rule[];
  readonly #snapshot: Snapshot | undefined;
  readonly #status: number;
  readonly #places: Places;

  /** Throws on a bad rule, so make it before anything runs. */
  constructor(
    private readonly options: RuleOptions,
    private readonly filters: Choice,
    cwd: string,
  ) {
    const { snapshot, update = false, 'max-impact': level } = options;
    if (update && snapshot === undefined)
      throw new WhatifError('USAGE', '--update needs --snapshot FILE', {
        hint: 'It writes that file.',
      });
    this.#status = parseStatus(options['exit-code']);
    this.#places = placesAround(cwd);
    this.#snapshot = snapshot === undefined ? undefined : new Snapshot(snapshot, update);
    this.#rules = [
      ...(options.allow ? [allow(options.allow, cwd)] : []),
      ...(options.deny ? [deny(options.deny, cwd)] : []),
      ...(options.expect ?? []).map((glob) => expect(glob, cwd)),
      ...(level ? [maxImpact(level)] : []),
    ];
    if (this.#rules.length === 0 && !this.#snapshot && !options.idempotent)
      this.#rules.push(noChange());
  }

  async #withDiff(verdict: Verdict): Promise<Verdict> {
    return { ...verdict, diff: await excerptOf(verdict.findings, this.#places.cwd) };
  }

  async #judgeAgain(first: Run, again: Again): Promise<Verdict> {
    if (wrongEnding(first.ended, this.#status))
      return idempotenceVerdict('skipped', 'not tried, since the command failed');
    return again(async ({ ended, set }) => {
      const wrong = wrongEnding(ended, this.#status);
      return wrong
        ? idempotenceVerdict('failed', `a second run ${wrong}`)
        : this.#withDiff(await judgeSecondRun(first.set, set, this.filters, this.#places));
    });
  }

  async judge(first: Run, again: Again): Promise<Verdict[]> {
    const { set, ended } = first;
    const evidence = {
      places: this.#places,
      effects: await effectsOf(set, this.filters),
      changes: essential(set.changes, (change) => change, this.filters),
    };
    const ending = judgeEnding(ended, this.#status);
    const verdicts = [ending];
    for (const rule of this.#rules) verdicts.push(await this.#withDiff(await rule(evidence)));
    if (this.options.idempotent) verdicts.push(await this.#judgeAgain(first, again));
    // Last, so that no run finds a snapshot that has just been written.
    if (this.#snapshot)
      verdicts.push(
        await this.#withDiff(this.#snapshot.judge(evidence, ending.status === 'passed')),
      );
    return verdicts;
  }

  /** What `summary --json` would list. */
  async records({ set }: Run): Promise<ChangeRecord[]> {
    const changes = select(set.changes, this.filters);
    const impactOf = await assess(changes, this.#places.cwd);
    return changes.map((change) => changeRecord(change, impactOf(change)));
  }
}
