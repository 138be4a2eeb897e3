// What whatif says when it has committed or kept a sandbox, or only shown a plan.
import { asWhatifError, WhatifError } from '../base/errors.js';
import type { Preview } from '../commit/plan/describe.js';
import type { Committed } from '../core/commit.js';
import { shellLine } from '../core/run/invocation.js';
import type { Sandbox } from '../core/sandbox.js';
import { quotePath, visible } from '../text/quote.js';
import { counted, formatSize } from '../text/units.js';
import type { Context } from './context.js';
import { lineFor, steps, whatifLine } from './hints.js';

/** An undo record of this size is worth a word. */
const MUCH_SPACE = 100e6;

export const commandText = (command: readonly string[]): string =>
  visible(command.length === 1 ? (command[0] as string) : shellLine(command));

/** What the list of changes does not show. */
export function caveats({ state }: Sandbox): string[] {
  return [
    ...state.notes,
    ...state.shared.map(
      (path) => `${quotePath(path)} was shared: changes there are real already, and not listed`,
    ),
    ...(state.connections.length > 0
      ? [`discarding cannot take back the connections to ${state.connections.join(', ')}`]
      : []),
  ].map((note) => `Note: ${visible(note)}.`);
}

export function reportCommit(
  { console }: Context,
  sandbox: Sandbox,
  { changes, remaining, record }: Committed,
): void {
  const undo = record
    ? ` To take ${changes.length === 1 ? 'it' : 'them'} back: ${whatifLine('undo', record.id)}`
    : '';
  console.say(
    changes.length > 0
      ? `Committed ${counted(changes.length, 'change')}.${undo}`
      : 'Nothing to commit.',
  );
  if (record && record.bytes >= MUCH_SPACE)
    console.say(
      `The old versions hold ${formatSize(record.bytes)} until they expire. With --no-undo, a commit keeps none.`,
    );
  if (remaining > 0)
    console.say(
      `${counted(remaining, 'change')} left in the sandbox: ${whatifLine('review', sandbox.label)}`,
    );
}

export function reportKept(context: Context, sandbox: Sandbox): void {
  const ways = steps(
    ['review', lineFor(context, sandbox, 'review')],
    ['commit', lineFor(context, sandbox, 'commit')],
    ['discard', whatifLine('discard', sandbox.label)],
  );
  context.console.say('Nothing was committed. The sandbox is kept:', ...ways);
}

/**
 * The error of a commit that did not happen, with what to do next. `again` is what `whatif commit` needs to choose
 * the same changes, and undefined if it cannot: they were picked, or are too many to repeat.
 */
export function withWaysOn(
  context: Context,
  sandbox: Sandbox,
  cause: unknown,
  again: readonly string[] | undefined,
): WhatifError {
  const { code, message, problems, hint, cause: origin } = asWhatifError(cause);
  const repeat = (...flags: string[]): string =>
    again
      ? lineFor(context, sandbox, 'commit', ...flags, ...again)
      : lineFor(context, sandbox, 'review', ...flags);
  const pick: [string, string] = ['pick other changes', lineFor(context, sandbox, 'review')];
  const discard: [string, string] = ['discard', whatifLine('discard', sandbox.label)];
  const ways =
    code === 'CONFLICT'
      ? steps(
          ['compare with the host', lineFor(context, sandbox, 'diff')],
          pick,
          [again ? 'overwrite' : 'pick and overwrite', repeat('--force')],
          discard,
        )
      : steps(['try again', repeat()], ...(again ? [pick] : []), discard);
  return new WhatifError(code, message, {
    problems,
    cause: origin,
    hint: [...(hint ? [hint] : []), 'The sandbox is kept:', ...ways].join('\n'),
  });
}

/** Throws what the real thing would. */
export function reportPreview(
  { console, given }: Context,
  { steps: plan, conflicts, problems, refusal }: Preview,
): void {
  const findings = [
    ...conflicts.map((problem) => ({ ...problem, kind: 'conflict' })),
    ...problems.map((problem) => ({ ...problem, kind: 'obstacle' })),
  ];
  if (given.json) console.print([JSON.stringify({ version: 1, steps: plan, conflicts, problems })]);
  else
    console.print([
      ...plan.map((step) => `What if: ${step}`),
      ...findings.map(
        ({ kind, path, reason }) => `What if: ${kind} at ${quotePath(path)}: ${reason}`,
      ),
    ]);
  if (refusal) throw refusal;
}
