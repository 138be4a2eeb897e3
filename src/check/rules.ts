// The rules of `whatif check` that look at one run: --allow, --deny, --expect, --max-impact and
// --exit-code, and "nothing may change".
import { comparePaths, isWithin } from '../base/paths.js';
import { describeAttributes } from '../tree/describe.js';
import type { Pair } from '../explain/diff/pairs.js';
import { globMatcher, type PathMatcher, pathMatcher } from '../tree/globs.js';
import { assess, type Impact, isAtLeast } from '../explain/impact/index.js';
import type { Change } from '../tree/model.js';
import { chained, joinSorted, View } from '../base/stream.js';
import { collect, spoolPlaceOf, type StreamedSet } from '../tree/stream.js';
import { byPath, type ChangeTest } from '../tree/select.js';
import { type CommandEnd, describeFailure, failureOf } from '../sandbox/outcome.js';
import { shellWord, visible } from '../base/text/quote.js';
import { counted, formatNumber } from '../base/text/units.js';
import { violationAt } from './effects.js';
import { type Violation, type Verdict, verdictOn } from './model.js';
import type { Landmarks } from './names.js';

/** What a rule is shown of a run. */
export interface Observed {
  set: StreamedSet;
  landmarks: Landmarks;
  /** One for each changed path. */
  effects: View<Pair>;
  /** Caches, logs and temporary files outside the project, which count only for a rule that names them. */
  isIncidental: ChangeTest;
  /** The writes that the sandbox refused, as the changes that they would have been. */
  refused: Violation[];
  /** The same with renames left whole, which lose nothing and so have less impact. */
  changes: View<Change>;
}

export type Rule = (observed: Observed) => Verdict | Promise<Verdict>;

const MOST_IN_TITLE = 100;

/** A rule as it was typed. */
export function titleOf(rule: string, ...values: readonly string[]): string {
  const shown = values.slice(0, MOST_IN_TITLE).map((value) => `--${rule} ${shellWord(value)}`);
  const more = values.length - shown.length;
  return visible(shown.join(' ')) + (more > 0 ? ` and ${formatNumber(more)} more` : '');
}

export function outsideHint(
  violations: Iterable<Violation>,
  { project }: Landmarks,
): string | undefined {
  return View.of(violations).find(({ path }) => !isWithin(path, project))
    ? "To leave out a tool's own files: --ignore '~/.tool/' or the like."
    : undefined;
}

/** A rule that no change may be of some kind. `noun` is what its messages call such a path. */
function forbid(rule: string, title: string, isForbidden: PathMatcher, noun: string): Rule {
  const isForbiddenChange = byPath(isForbidden);
  return ({ effects, isIncidental, refused, landmarks }) => {
    const ofChanges = effects
      .filter(
        ({ change }) => isForbiddenChange(change) && (rule === 'deny' || !isIncidental(change)),
      )
      .map((pair) => {
        // These have no diff to show what changed.
        const isMetadata = pair.change.kind === 'metadata';
        return violationAt(
          pair,
          landmarks,
          isMetadata ? describeAttributes(pair.change) : undefined,
        );
      });
    const violations = chained(
      ofChanges.toStream(),
      refused.filter(({ path }) => isForbidden(path, false)),
    );
    if (violations.length === 0) return verdictOn(rule, title, 'passed', `no ${noun} changed`);
    return verdictOn(rule, title, 'failed', `${counted(violations.length, noun)} changed`, {
      violations,
      hint: rule === 'deny' ? undefined : outsideHint(violations, landmarks),
    });
  };
}

export const noChange = (): Rule => forbid('no-change', 'nothing may change', () => true, 'path');

/** This and the next two throw on a bad glob. */
export function allow(globs: readonly string[], cwd: string): Rule {
  const matches = pathMatcher(globs, cwd);
  return forbid(
    'allow',
    titleOf('allow', ...globs),
    (...entry) => !matches(...entry),
    'other path',
  );
}

export const deny = (globs: readonly string[], cwd: string): Rule =>
  forbid('deny', titleOf('deny', ...globs), pathMatcher(globs, cwd), 'such path');

export function expect(glob: string, cwd: string): Rule {
  const matches = globMatcher([glob], cwd);
  const title = titleOf('expect', glob);
  return ({ effects }) => {
    const count = effects.filter(({ change }) => matches(change)).count();
    if (count > 0)
      return verdictOn('expect', title, 'passed', `${counted(count, 'such path')} changed`);
    return verdictOn('expect', title, 'failed', 'no such path changed', {
      hint: 'A file that is written again with the same content has not changed.',
    });
  };
}

export function maxImpact(level: Impact): Rule {
  const title = titleOf('max-impact', level);
  return async ({ set, changes, effects, landmarks }) => {
    const counting = collect(changes, spoolPlaceOf(set));
    const impactOf = await assess(counting, landmarks.cwd, {}, set);
    const higher = View.of(counting).filter((change) => !isAtLeast(level, impactOf(change).impact));
    const violations = new View(() =>
      joinSorted(higher, effects, ({ path }, pair) => comparePaths(path, pair.change.path)),
    )
      .flatMap(([change, pair]) => {
        if (!change) return [];
        const { impact, reason } = impactOf(change);
        return [violationAt({ ...pair, change }, landmarks, `${impact}: ${reason}`)];
      })
      .toStream();
    if (violations.length === 0)
      return verdictOn('max-impact', title, 'passed', 'no change of higher impact');
    const message = `${counted(violations.length, 'change')} of higher impact`;
    return verdictOn('max-impact', title, 'failed', message, { violations });
  };
}

/** Words to follow "the command". Undefined if it ended as it should. */
export function wrongEnding(end: CommandEnd, expectedStatus: number): string | undefined {
  const failure = failureOf(end, expectedStatus);
  // With --exit-code, even 0 can be the wrong status, and "failed" the wrong word.
  if (failure?.cause === 'status') return `exited with ${failure.exitCode}`;
  return failure && describeFailure(failure);
}

export function judgeEnding(end: CommandEnd, expectedStatus: number): Verdict {
  const title = `exit status ${expectedStatus}`;
  const wrong = wrongEnding(end, expectedStatus);
  if (wrong) return verdictOn('exit-code', title, 'failed', `the command ${wrong}`);
  return verdictOn('exit-code', title, 'passed', `the command exited with ${expectedStatus}`);
}
