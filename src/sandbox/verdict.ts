// The one rule for whether a sandbox's work can be trusted: its latest command succeeded, and no
// run that left work in it was disturbed. Otherwise -y does not commit, `check` fails, and the
// review opens with the reason.
import type { Disturbance } from '../base/disturbance.js';
import { groupBy } from '../base/lists.js';
import { quotePath, visible } from '../base/text/quote.js';
import { formatNumber, listed } from '../base/text/units.js';
import type { SandboxState } from '../store/state.js';
import { describeFailure, type Failure, storedFailure } from './outcome.js';
import { commandLine } from './invocation.js';

/** Of one code. */
const MOST_STORED = 200;
const MOST_SHOWN = 3;

const byCode = (disturbances: readonly Disturbance[]): Disturbance[][] => [
  ...groupBy(disturbances, ({ code }) => code).values(),
];

/** Each once. One that lasts takes the place of its twin. */
export function distinct(disturbances: readonly Disturbance[]): Disturbance[] {
  const byText = new Map<string, Disturbance>();
  for (const each of disturbances) if (!byText.get(each.text)?.lasts) byText.set(each.text, each);
  return byCode([...byText.values()]).flatMap((group) => group.slice(0, MOST_STORED));
}

/** All that stands against the sandbox's work, apart from a failure of its latest command. */
export function disturbancesOf(state: Readonly<SandboxState>): Disturbance[] {
  const hasJustFailed = storedFailure(state) !== undefined;
  const ofRuns = state.disturbances?.filter(({ code }) => code !== 'failed-run' || !hasJustFailed);
  const ofResults = state.count === 0 ? [] : (state.commitWarnings ?? []);
  return [
    ...(ofRuns ?? []),
    ...ofResults.map((text): Disturbance => ({ code: 'wrong-result', text })),
  ];
}

/** Those that differ only in their path share it. One with a --share to advise keeps its own words. */
function wordingOf({ text, path, share }: Disturbance): string {
  return path === undefined || share !== undefined ? text : text.replace(quotePath(path), '');
}

function describeAlike([first, ...others]: readonly Disturbance[]): string {
  const paths = others.flatMap(({ path }) => path ?? []);
  const more = paths.length > 0 ? `. The same for ${listed(paths, MOST_SHOWN, quotePath)}` : '';
  return visible(first?.text + more);
}

/** Phrases that are safe to show on one line, and only a few for each code. */
export function describeDisturbances(disturbances: readonly Disturbance[]): string[] {
  return byCode(disturbances).flatMap((group) => {
    const alike = [...groupBy(group, wordingOf).values()];
    const shown = alike.slice(0, MOST_SHOWN).map(describeAlike);
    const more = alike.slice(MOST_SHOWN).flat().length;
    return more > 0
      ? [...shown, `${formatNumber(more)} more like that, which --json lists`]
      : shown;
  });
}

/** As `--json` and the library give them. */
export const disturbanceRecords = (
  disturbances: readonly Disturbance[],
): Pick<Disturbance, 'code' | 'text' | 'path'>[] =>
  disturbances.map(({ code, text, path }) => ({ code, text, ...(path !== undefined && { path }) }));

export interface EndedRun {
  command: readonly string[];
  /** The review's shell, which adds to the run before it, and whose own status says nothing. */
  aside?: boolean | undefined;
  failure: Failure | undefined;
  disturbances: readonly Disturbance[];
  /** Whether it changed more than bookkeeping. Only called if that matters. */
  hasWorked: () => Promise<boolean>;
}

/** What a sandbox stores after a run. `before` is what it had. */
export async function disturbancesAfter(
  before: readonly Disturbance[] = [],
  { command, aside, failure, disturbances, hasWorked }: EndedRun,
): Promise<Disturbance[]> {
  if (aside)
    return distinct([
      ...before,
      ...disturbances.map((each): Disturbance => ({ ...each, lasts: true })),
    ]);
  const standing = before.filter(({ lasts }) => lasts);
  const failures = standing.filter(({ code }) => code === 'failed-run');
  if (!failure && failures.length === 0 && disturbances.length === 0) return standing;

  const line = `: ${commandLine(command)}`;
  // A mere look erases nothing. Nor does it spoil the work of others.
  if (!(await hasWorked())) {
    const mended = failure ? [] : failures.filter(({ text }) => text.endsWith(line));
    return distinct([...standing.filter((each) => !mended.includes(each)), ...disturbances]);
  }
  const own = [...disturbances];
  if (failure) {
    const text = `an earlier command in this sandbox ${describeFailure(failure)}${line}`;
    own.push({ code: 'failed-run', text });
  }
  return distinct([
    ...standing.filter((each) => !failures.includes(each)),
    ...own.map((each): Disturbance => ({ ...each, lasts: true })),
  ]);
}
