// whatif diff: through the pager on a terminal, and as a patch anywhere else.
import { isatty } from 'node:tty';
import { WhatifError } from '../../base/errors.js';
import { printsToFile, writeAll } from '../../base/platform/output.js';
import { exactArguments } from '../../base/platform/own-process.js';
import { paletteFor } from '../../base/terminal/colour.js';
import { commitComments, paintedCommits } from '../../explain/diff/commits.js';
import { unifiedDiff } from '../../explain/diff/unified.js';
import { assess } from '../../explain/impact/index.js';
import { partition } from '../../tree/select.js';
import { noteLinesOf, type Subject } from '../../sandbox/report.js';
import { withoutBookkeeping } from '../../review/entries.js';
import { showDiff } from '../../review/diff.js';
import { paintedDiff } from '../../explain/diff/paint.js';
import { choose, givenPaths } from '../choice.js';
import type { Context, Handler } from '../context.js';
import type { Status } from '../exit.js';
import { lineFor } from '../hints.js';
import { programHint } from '../parse.js';
import { lookAt } from '../subject.js';
import { checkpointOption, runningNote } from '../timeline.js';
import type { Changes } from '../../tree/stream.js';

/** An operand that names nothing may be a path, or be meant for the program `diff`. */
function withOtherMeanings({ message, hint }: WhatifError): WhatifError {
  const hints = [
    hint,
    'A path goes after "--": whatif diff -- PATH',
    programHint(exactArguments(), 'diff'),
  ];
  return new WhatifError('USAGE', message, { hint: hints.filter(Boolean).join('\n') });
}

/** Without the bookkeeping. */
async function forPeople(context: Context, sandbox: Subject, changes: Changes) {
  const set = await sandbox.stream();
  const impactOf = await assess(changes, sandbox.state.cwd, context.reporter, set);
  return withoutBookkeeping({ set, changes, impactOf }, lineFor(context, sandbox, 'diff'));
}

async function showChanges(
  context: Context,
  sandbox: Subject,
  paths: readonly string[] | undefined,
): Promise<Status> {
  const { given, console, signals } = context;
  if (sandbox.state.running) console.say(runningNote(sandbox.label));
  if (sandbox.record) console.say(...noteLinesOf(sandbox));
  const set = await sandbox.stream();
  const choice = await choose(context, paths, set.changes);
  const changes = partition(set, choice).chosen;
  if (changes.length === 0) return 0;

  const palette = paletteFor(given.color, 1);
  const options = { ...choice, cwd: sandbox.state.cwd, signal: signals.signal, palette };
  if (isatty(1)) {
    const showsAll = paths !== undefined || given.since !== undefined;
    const shown = showsAll
      ? { changes, note: undefined }
      : await forPeople(context, sandbox, changes);
    console.clear();
    await showDiff(set, shown.changes, {
      ...options,
      note: shown.note,
      whole: changes,
      output: 1,
      divert: (recipient) => signals.divert(recipient),
    });
  } else {
    console.clear();
    const progress = printsToFile() ? console.progress : undefined;
    // Colour is bound for a terminal, whatever stands in between.
    const writers = palette.enabled ? [paintedDiff, paintedCommits] : [unifiedDiff, commitComments];
    for (const write of writers) {
      for await (const part of write(set, changes, { ...options, progress }))
        if (!writeAll(1, part)) return signals.interrupt ?? 0;
    }
  }
  return signals.interrupt ?? 0;
}

export const diff: Handler = async (context) => {
  const paths = givenPaths(context);
  const since = checkpointOption(context, 'since');
  const own = await context.ownSandbox('to look');
  if (own) {
    await own.show('diff', since, paths);
    return 0;
  }
  return lookAt(context, since, (view) => showChanges(context, view, paths), withOtherMeanings);
};
