// The changes on stdout: a tree for a person, lines or JSON for a program.
import { isatty } from 'node:tty';
import type { Change } from '../changes/model.js';
import { summaryJson, summaryLines } from '../review/summary.js';
import type { Sandbox } from '../sandbox/sandbox.js';
import type { Context } from './context.js';

export async function printSummary(context: Context, sandbox: Sandbox, changes: Change[]): Promise<void> {
  const { given, console, reporter } = context;
  if (given.json) {
    const { assess } = await import('../changes/impact/index.js');
    console.print(summaryJson(sandbox.directory, sandbox.state, changes, await assess(changes, sandbox.state.cwd, reporter)));
  } else if (given.null) console.print(changes.map(({ path }) => path), '\0');
  else if (isatty(1) && changes.length > 0) await (await import('./screen.js')).printOverview(context, sandbox, changes);
  else console.print(summaryLines(changes));
}
