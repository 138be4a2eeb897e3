// The changes on stdout: a tree for a person, lines or JSON for a program.
import { isatty } from 'node:tty';
import { mapped } from '../base/stream.js';
import { caveats, listChanges, noteLinesOf, reportOn, type Subject } from '../sandbox/report.js';
import { summaryJson, summaryLines } from '../sandbox/summary.js';
import type { Changes } from '../tree/stream.js';
import type { Context } from './context.js';

/** Gives the lines that are still to be said: the notes, and the disturbances unless it has shown them. */
export async function printSummary(
  context: Context,
  sandbox: Subject,
  changes: Changes,
): Promise<string[]> {
  const { given, console, reporter } = context;
  // The findings and the overview compare with the host, and --since does not.
  const isAgainstHost = given.since === undefined;
  if (given.json) {
    const { state } = sandbox;
    const report = await reportOn(await sandbox.stream(), changes, state.cwd, reporter);
    const findings = isAgainstHost ? await report.findings() : [];
    console.print(summaryJson(sandbox, report.listed, report.impactOf, findings));
  } else if (given.null) {
    const paths = mapped(
      await listChanges({ directory: sandbox.directory, changes }),
      ({ path }) => path,
    );
    console.print(paths, '\0');
  } else if (changes.length > 0 && isatty(1) && isAgainstHost) {
    const { printOverview } = await import('./screen.js');
    await printOverview(context, sandbox, changes);
    return noteLinesOf(sandbox);
  } else {
    console.print(summaryLines(await listChanges({ directory: sandbox.directory, changes })));
  }
  return caveats(sandbox);
}
