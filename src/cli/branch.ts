// `whatif commit --branch`: brings the work home as a git branch, and says what did not come.
import { groupBy } from '../base/lists.js';
import { isBelow, tailOf } from '../base/paths.js';
import { follow } from '../base/progress.js';
import { quotePath, visible } from '../base/text/quote.js';
import { counted, listed } from '../base/text/units.js';
import type { Branched, LeftReason } from '../git/branch/model.js';
import type { Sandbox } from '../sandbox/sandbox.js';
import { choose } from './choice.js';
import type { Context } from './context.js';
import { pastableWord, steps, whatifLine } from './hints.js';
import { alertsOf } from '../sandbox/report.js';
import { runningNote } from './timeline.js';

const SHOWN = 3;
const SHORT_ID = 12;

const WHY_LEFT: Record<LeftReason, string> = {
  outside: 'outside the work tree',
  ignored: 'that git ignores',
  nested: 'in another repository',
  unsupported: 'that git cannot hold',
  outdated: 'that the host has overtaken',
  unchosen: 'not chosen',
  setting: "to the repository's hooks or settings",
};

function outcome(
  { branch, tip, previous, commits, uncommitted }: Branched,
  isPlan: boolean,
): string {
  const name = `the branch ${visible(branch)}`;
  if (tip === previous) return `Nothing new for ${name}.`;
  const parts = [
    ...(commits > 0 ? [`${counted(commits, 'commit')} of the sandbox's`] : []),
    ...(uncommitted > 0 ? [`one commit for ${counted(uncommitted, 'uncommitted file')}`] : []),
  ];
  const what = parts.join(', and ') || 'no new commit';
  if (isPlan) return `What if: ${previous ? 'move' : 'make'} ${name}, with ${what}`;
  return `${previous ? 'Moved' : 'Made'} ${name} (${tip.slice(0, SHORT_ID)}), with ${what}.`;
}

function remarks({ submodules, left, leftRefs }: Branched, cwd: string): string[] {
  const short = (path: string): string => quotePath(isBelow(path, cwd) ? tailOf(path, cwd) : path);
  const lines = [...groupBy(left, ({ reason }) => reason)].map(([reason, group]) => {
    const paths = listed(group, SHOWN, ({ path }) => short(path));
    return `Not on the branch: ${counted(group.length, 'change')} ${WHY_LEFT[reason]}: ${paths}`;
  });
  if (leftRefs.length > 0)
    lines.push(`Not on the branch: the commits of ${listed(leftRefs, SHOWN, visible)}`);
  const inSubmodule = (path: string): string =>
    `The submodule ${short(path)} has its part on a branch of the same name.`;
  return [...submodules.map(inSubmodule), ...lines];
}

export async function commitAsBranch(
  context: Context,
  sandbox: Sandbox,
  name: string,
  paths: readonly string[] | undefined,
): Promise<void> {
  const { given, console } = context;
  const dryRun = given['dry-run'] === true;
  const branched = await follow({ ...context.reporter, activity: 'Making the branch' }, (monitor) =>
    sandbox.branch({ ...monitor, name, dryRun, force: given.force }, ({ changes }) =>
      choose(context, paths, changes),
    ),
  );
  console.say(...alertsOf(sandbox));
  if (sandbox.state.running) console.say(runningNote(sandbox.label));
  if (given.json) console.print([JSON.stringify({ version: 1, ...branched })]);
  else if (dryRun) console.print([outcome(branched, true)]);
  if (!dryRun) console.say(outcome(branched, false));
  console.say(...remarks(branched, sandbox.state.cwd));
  if (dryRun || sandbox.state.running) return;
  const next = steps(
    ['merge the branch', `git merge ${pastableWord(name)}`],
    ['discard the sandbox', whatifLine('discard', sandbox.label)],
  );
  console.say('The sandbox is kept:', ...next);
}
