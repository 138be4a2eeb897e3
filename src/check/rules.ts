// The rules that look at one run.
import type { Ending } from '../backends/backend.js';
import { isWithin } from '../base/paths.js';
import { describeAttributes } from '../changes/describe.js';
import type { Pair } from '../changes/diff/pairs.js';
import { globMatcher } from '../changes/globs.js';
import { assess, type Impact, isAtLeast } from '../changes/impact/index.js';
import type { Change } from '../changes/model.js';
import { shellWord, visible } from '../text/quote.js';
import { counted } from '../text/units.js';
import { findingFor } from './effects.js';
import { type Finding, type Verdict, verdictOn } from './model.js';
import type { Places } from './names.js';

/** What a rule is shown of a run. */
export interface Evidence {
  places: Places;
  effects: Pair[];
  /** The same with renames left whole, which lose nothing and so have less impact. */
  changes: Change[];
}

export type Rule = (evidence: Evidence) => Verdict | Promise<Verdict>;

export const titleOf = (rule: string, ...values: readonly string[]): string =>
  visible(values.map((value) => `--${rule} ${shellWord(value)}`).join(' '));

export function outsideHint(findings: readonly Finding[], { project }: Places): string | undefined {
  return findings.some(({ path }) => !isWithin(path, project))
    ? "To leave out a tool's own logs and caches: --ignore '~/.npm/' or the like."
    : undefined;
}

function forbid(
  rule: string,
  title: string,
  isForbidden: (change: Change) => boolean,
  noun: string,
): Rule {
  return ({ effects, places }) => {
    const findings = effects
      .filter(({ change }) => isForbidden(change))
      .map((pair) =>
        findingFor(
          pair,
          places,
          pair.change.kind === 'metadata' ? describeAttributes(pair.change) : undefined,
        ),
      );
    if (findings.length === 0) return verdictOn(rule, title, 'passed', `no ${noun} changed`);
    return verdictOn(rule, title, 'failed', `${counted(findings.length, noun)} changed`, {
      findings,
      hint: rule === 'deny' ? undefined : outsideHint(findings, places),
    });
  };
}

export const noChange = (): Rule => forbid('no-change', 'nothing may change', () => true, 'path');

/** This and the next two throw on a bad glob. */
export function allow(globs: readonly string[], cwd: string): Rule {
  const matches = globMatcher(globs, cwd);
  return forbid('allow', titleOf('allow', ...globs), (change) => !matches(change), 'other path');
}

export const deny = (globs: readonly string[], cwd: string): Rule =>
  forbid('deny', titleOf('deny', ...globs), globMatcher(globs, cwd), 'such path');

export function expect(glob: string, cwd: string): Rule {
  const matches = globMatcher([glob], cwd);
  return ({ effects }) => {
    const count = effects.filter(({ change }) => matches(change)).length;
    if (count > 0)
      return verdictOn(
        'expect',
        titleOf('expect', glob),
        'passed',
        `${counted(count, 'such path')} changed`,
      );
    return verdictOn('expect', titleOf('expect', glob), 'failed', 'no such path changed', {
      hint: 'A file that is written again with the same content has not changed.',
    });
  };
}

export function maxImpact(level: Impact): Rule {
  return async ({ changes, effects, places }) => {
    const impactOf = await assess(changes, places.cwd);
    const pairs = new Map(effects.map((pair) => [pair.change.path, pair]));
    const findings = changes.flatMap((change) => {
      const { impact, reason } = impactOf(change);
      return isAtLeast(level, impact)
        ? []
        : [findingFor({ ...pairs.get(change.path), change }, places, `${impact}: ${reason}`)];
    });
    const message = `${findings.length > 0 ? counted(findings.length, 'change') : 'no change'} of higher impact`;
    return verdictOn(
      'max-impact',
      titleOf('max-impact', level),
      findings.length > 0 ? 'failed' : 'passed',
      message,
      { findings },
    );
  };
}

export interface Ended extends Pick<Ending, 'exitCode' | 'signal'> {
  timedOut: boolean;
}

/** Undefined if the command ended as it should. */
export function wrongEnding(
  { exitCode, signal, timedOut }: Ended,
  expected: number,
): string | undefined {
  if (timedOut) return 'ran out of time';
  if (signal) return `was ended by ${signal}`;
  return exitCode === expected ? undefined : `exited with ${exitCode}`;
}

export function judgeEnding(ended: Ended, expected: number): Verdict {
  const wrong = wrongEnding(ended, expected);
  return verdictOn(
    'exit-code',
    `exit status ${expected}`,
    wrong ? 'failed' : 'passed',
    `the command ${wrong ?? `exited with ${expected}`}`,
  );
}
