// The changes on stdout: a tree for a person, lines or JSON for a program.
import { isatty } from 'node:tty';
import type { Change } from '../changes/model.js';
import type { Sandbox } from '../core/sandbox.js';
import { summaryJson, summaryLines } from '../review/summary.js';
import type { Context } from './context.js';

/** With what a renamed directory carries along, where the list would mislead without that. */
export const listed = async (changes: readonly Change[]): Promise<readonly Change[]> =>
  changes.some(({ kind }) => kind === 'renamed')
    ? (await import('../changes/carried.js')).withCarried(changes)
    : changes;

export async function printSummary(
  context: Context,
  sandbox: Sandbox,
  changes: Change[],
): Promise<void> {
  const { given, console, reporter } = context;
  if (!given.json && !given.null && changes.length > 0 && isatty(1))
    return (await import('./screen.js')).printOverview(context, sandbox, changes);
  const all = await listed(changes);
  if (given.json) {
    const { assess } = await import('../changes/impact/index.js');
    console.print(
      summaryJson(
        sandbox.directory,
        sandbox.state,
        all,
        await assess(all, sandbox.state.cwd, reporter),
      ),
    );
  } else if (given.null)
    console.print(
      all.map(({ path }) => path),
      '\0',
    );
  else console.print(summaryLines(all));
}
