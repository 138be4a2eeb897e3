import { isatty } from 'node:tty';
import { WhatifError } from '../../base/errors.js';
import { unifiedDiff } from '../../changes/diff/unified.js';
import { select } from '../../changes/select.js';
import type { Sandbox } from '../../core/sandbox.js';
import { writeAll } from '../../platform/output.js';
import { exactArguments } from '../../platform/own-process.js';
import { paintedDiff, showDiff } from '../../review/diff.js';
import { paletteFor } from '../../terminal/colour.js';
import { choose, givenPaths } from '../choice.js';
import type { Context, Handler } from '../context.js';
import { programHint } from '../parse.js';

/** What is no sandbox may be a path, or meant for the program `diff`. */
async function findSandbox(context: Context): Promise<Sandbox> {
  try {
    return await context.sandbox();
  } catch (error) {
    if (!(error instanceof WhatifError) || error.code !== 'USAGE') throw error;
    const hints = [
      error.hint,
      'A path goes after "--": whatif diff -- PATH',
      programHint(exactArguments(), 'diff'),
    ];
    throw new WhatifError('USAGE', error.message, { hint: hints.filter(Boolean).join('\n') });
  }
}

export const diff: Handler = async (context) => {
  const { given, console, signals } = context;
  const paths = givenPaths(context);
  const sandbox = await findSandbox(context);
  const set = await sandbox.changes();
  const choice = await choose(context, paths, set.changes);
  const changes = select(set.changes, choice);
  if (changes.length === 0) return 0;

  const palette = paletteFor(given.color, 1);
  const options = { ...choice, cwd: sandbox.state.cwd, signal: signals.signal, palette };
  console.clear();
  if (isatty(1))
    await showDiff(set, changes, {
      ...options,
      output: 1,
      divert: (recipient) => signals.divert(recipient),
    });
  // Colour is bound for a terminal, whatever stands in between.
  else
    for await (const part of (palette.enabled ? paintedDiff : unifiedDiff)(set, changes, options))
      if (!writeAll(1, part)) break;
  return signals.interrupt ?? 0;
};
