// What whatif says when it has committed or kept a sandbox, or only shown a plan.
import { asWhatifError, type Problem, WhatifError } from '../base/errors.js';
import { repositoryFinder } from '../base/fs/project.js';
import { isWithinAny } from '../base/paths.js';
import { quotePath, visible } from '../base/text/quote.js';
import { counted, formatSize } from '../base/text/units.js';
import type { Preview } from '../commit/plan/describe.js';
import type { Committed } from '../sandbox/commit.js';
import type { Subject } from '../sandbox/report.js';
import { commandLine } from '../sandbox/invocation.js';
import type { Sandbox } from '../sandbox/sandbox.js';
import type { UndoRecord } from '../store/records.js';
import { ConflictError } from '../conflict/reasons.js';
import { isDivergence, isEdit, isInUnit } from '../conflict/model.js';
import { findLinkedRepository } from '../git/layout.js';
import type { Context } from './context.js';
import { lineFor, type NextStep, steps, whatifLine } from './hints.js';

/** An undo record of this size is worth a word. */
const MUCH_SPACE = 100e6;

/** A command as one line that is safe to show. */
export function commandText(command: readonly string[]): string {
  return visible(commandLine(command));
}

export function heldSpaceLines({ kind, bytes }: UndoRecord): string[] {
  if (bytes < MUCH_SPACE) return [];
  const what = kind === 'undo' ? 'an undo' : `a ${kind}`;
  return [
    `The old versions hold ${formatSize(bytes)} until they expire. With --no-undo, ${what} keeps none.`,
  ];
}

export function reportCommit(
  { console }: Context,
  sandbox: Sandbox,
  { changes, merged, remaining, record }: Committed,
): void {
  const withMerges = merged > 0 ? `, ${merged} merged with the host's version` : '';
  const committed = `Committed ${counted(changes.length, 'change')}${withMerges}.`;
  const them = changes.length === 1 ? 'it' : 'them';
  const wayBack = record ? ` To take ${them} back: ${whatifLine('undo', record.id)}` : '';
  console.say(changes.length > 0 ? committed + wayBack : 'Nothing to commit.');
  if (record) console.say(...heldSpaceLines(record));
  if (remaining > 0)
    console.say(
      `${counted(remaining, 'change')} left in the sandbox: ${whatifLine('review', sandbox.label)}`,
    );
}

/** An agent's sandbox gets the name of an earlier one, and must not get that one's branch. */
function branchNameOf({ label, state: { id, lasting } }: Subject): string {
  if (label === id || !/^\w[\w-]*$/.test(label)) return `whatif/${id}`;
  return lasting ? `whatif/${label}` : `whatif/${label}-${id}`;
}

/** For an agent's work in a git work tree. */
export const offeredBranch = (sandbox: Subject): string | undefined =>
  sandbox.state.private?.agents.length && sandbox.state.gitStart
    ? branchNameOf(sandbox)
    : undefined;

/** A branch needs no merge. */
const lineForBranch = (given: Context['given'], sandbox: Subject): string =>
  lineFor(
    { given: { ...given, merge: undefined } },
    sandbox,
    'commit',
    '--branch',
    branchNameOf(sandbox),
  );

export function reportKept(context: Context, sandbox: Sandbox): void {
  const asBranch: NextStep[] = offeredBranch(sandbox)
    ? [['as a branch', lineForBranch(context.given, sandbox)]]
    : [];
  const lines = steps(
    ['review', lineFor(context, sandbox, 'review')],
    ['commit', lineFor(context, sandbox, 'commit')],
    ...asBranch,
    ['discard', whatifLine('discard', sandbox.label)],
  );
  context.console.say('Nothing was committed. The sandbox is kept:', ...lines);
}

/** The flags that leave the conflicts out, if those are only in caches, logs and the like. */
async function flagsToSkip(
  conflicts: readonly Problem[],
  sandbox: Sandbox,
): Promise<string[] | undefined> {
  const { globsForIncidental } = await import('../sandbox/incidental.js');
  const paths = conflicts.map(({ path }) => path);
  const globs = await globsForIncidental(paths, await sandbox.stream(), sandbox.state.cwd);
  return globs?.flatMap((glob) => ['--ignore', glob]);
}

/** The command that brings the work home as a branch, if a conflict is in a git work tree. */
export function branchLine(
  { given }: Pick<Context, 'given'>,
  sandbox: Subject,
  conflicts: readonly { path: string }[],
): string | undefined {
  const workTree = repositoryFinder()(sandbox.state.cwd);
  if (workTree === undefined) return undefined;
  const places = [workTree, findLinkedRepository(workTree) ?? workTree];
  if (!conflicts.some(({ path }) => isWithinAny(path, places))) return undefined;
  return lineForBranch(given, sandbox);
}

async function stepsAfter(
  error: WhatifError,
  context: Context,
  sandbox: Sandbox,
  sameChoice: readonly string[] | undefined,
): Promise<NextStep[]> {
  const { code, problems } = error;
  const repeatWith = (...flags: string[]): string =>
    sameChoice
      ? lineFor(context, sandbox, 'commit', ...flags, ...sameChoice)
      : lineFor(context, sandbox, 'review', ...flags);
  const pick: NextStep = ['pick other changes', lineFor(context, sandbox, 'review')];
  const discard: NextStep = ['discard', whatifLine('discard', sandbox.label)];

  if (code !== 'CONFLICT') {
    const retry: NextStep = ['try again', repeatWith()];
    return sameChoice ? [retry, pick, discard] : [retry, discard];
  }
  const waysAround: NextStep[] = [];
  // To overwrite a ref loses commits, and to leave it out commits half of a repository.
  const conflicts = error instanceof ConflictError ? error.conflicts : [];
  const hasDiverged = conflicts.some(isDivergence);
  const hasUnit = conflicts.some(isInUnit);
  const skip = sameChoice && !hasDiverged && (await flagsToSkip(problems, sandbox));
  if (skip) waysAround.push(['commit the rest', repeatWith(...skip)]);
  if (sandbox.state.command.length > 0)
    waysAround.push(['run again, with the key r', lineFor(context, sandbox, 'review')]);
  const mayMerge = !hasUnit && conflicts.some(isEdit);
  if (mayMerge && !context.given.merge) waysAround.push(['merge', repeatWith('--merge')]);
  const asBranch = branchLine(context, sandbox, problems);
  if (asBranch) waysAround.push(['make a git branch', asBranch]);
  const overwrite: NextStep = [
    sameChoice ? 'overwrite' : 'pick and overwrite',
    repeatWith('--force'),
  ];
  return [
    ...waysAround,
    ['compare with the host', lineFor(context, sandbox, 'diff')],
    pick,
    ...(hasDiverged || hasUnit ? [] : [overwrite]),
    discard,
  ];
}

/**
 * The error of a commit that did not happen, with what to do next. `sameChoice` has the words that
 * make `whatif commit` choose the same changes. It is undefined if they were picked one by one, or
 * are too many to repeat.
 */
export async function withNextSteps(
  context: Context,
  sandbox: Sandbox,
  thrown: unknown,
  sameChoice: readonly string[] | undefined,
): Promise<WhatifError> {
  const error = asWhatifError(thrown);
  const { code, message, problems, hint, cause } = error;
  const next = await stepsAfter(error, context, sandbox, sameChoice);
  const lines = ['The sandbox is kept:', ...steps(...next)];
  if (hint) lines.unshift(hint);
  return new WhatifError(code, message, { problems, cause, hint: lines.join('\n') });
}

/** For --dry-run of a commit or an undo. Throws what the real thing would. */
export function reportPreview({ console, given }: Context, preview: Preview): void {
  const { conflicts, problems, refusal } = preview;
  if (given.json) {
    console.print([JSON.stringify({ version: 1, steps: preview.steps, conflicts, problems })]);
  } else {
    const where = ({ path, reason }: Problem): string => `at ${quotePath(path)}: ${reason}`;
    console.print([
      ...preview.steps.map((step) => `What if: ${step}`),
      ...conflicts.map((conflict) => `What if: conflict ${where(conflict)}`),
      ...problems.map((problem) => `What if: obstacle ${where(problem)}`),
    ]);
  }
  if (refusal) throw refusal;
}
