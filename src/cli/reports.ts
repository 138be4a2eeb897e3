// What whatif says when it has committed or kept a sandbox, or only shown a plan.
import type { Preview } from '../commit/describe.js';
import type { Committed } from '../sandbox/commit.js';
import { shellLine } from '../sandbox/invocation.js';
import type { Sandbox } from '../sandbox/sandbox.js';
import { quotePath, shellWord, visible } from '../system/quote.js';
import { counted, formatSize } from '../system/units.js';
import type { Context } from './context.js';
import { flagOf } from './options.js';

/** An undo record of this size is worth a word. */
const MUCH_SPACE = 100e6;

export const commandText = (command: readonly string[]): string => visible(command.length === 1 ? (command[0] as string) : shellLine(command));

export function reportCommit({ console }: Context, sandbox: Sandbox, { changes, remaining, record }: Committed): void {
  const undo = record ? ' To take it back: whatif undo' : '';
  console.say(changes.length > 0 ? `Committed ${counted(changes.length, 'change')}.${undo}` : 'Nothing to commit.');
  if (record && record.bytes >= MUCH_SPACE) console.say(`The old versions hold ${formatSize(record.bytes)} until they expire. "whatif gc --all" frees all that is kept; --no-undo keeps nothing.`);
  if (remaining > 0) console.say(`${counted(remaining, 'change')} left in the sandbox: whatif review ${sandbox.label}`);
}

/** The filters are part of the command, so that it commits what was shown and no more. */
export function reportKept({ console, given }: Context, sandbox: Sandbox): void {
  const filters = (['exclude', 'include', 'ignore', 'only'] as const).flatMap((name) => (given[name] ?? []).map((value) => ` ${flagOf(name)} ${visible(shellWord(value))}`));
  console.say('Nothing was committed. The sandbox is kept:', `  whatif commit ${sandbox.label}${filters.join('')}`, `  whatif discard ${sandbox.label}`);
}

/** Throws what the real thing would. */
export function reportPreview({ console, given }: Context, { steps, conflicts, problems, refusal }: Preview): void {
  const findings = [...conflicts.map((problem) => ({ ...problem, kind: 'conflict' })), ...problems.map((problem) => ({ ...problem, kind: 'obstacle' }))];
  if (given.json) console.print([JSON.stringify({ version: 1, steps, conflicts, problems })]);
  else console.print([...steps.map((step) => `What if: ${step}`), ...findings.map(({ kind, path, reason }) => `What if: ${kind} at ${quotePath(path)}: ${reason}`)]);
  if (refusal) throw refusal;
}
