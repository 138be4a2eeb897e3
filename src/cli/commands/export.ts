// `whatif export`: writes a kept sandbox's changes as a patch, a shell script or a tar layer.
import { fstatSync } from 'node:fs';
import { isatty } from 'node:tty';
import { type Problem, WhatifError } from '../../base/errors.js';
import { follow, type ProgressMonitor } from '../../base/progress.js';
import { partition } from '../../tree/select.js';
import { namesIn } from '../../sandbox/options/definition.js';
import { restrict, writeTo } from '../../export/destination.js';
import { exportAs, type Format } from '../../export/index.js';
import { printsToFile, writeAll } from '../../base/platform/output.js';
import { paintLine } from '../../explain/diff/paint.js';
import { type Palette, paletteFor } from '../../base/terminal/colour.js';
import { choose, givenPaths } from '../choice.js';
import type { Context, Handler } from '../context.js';
import { usageError } from '../parse.js';

const NOUNS: Record<Format, string> = { patch: 'patch', script: 'script', tar: 'tar layer' };

/** A patch holds the files' own bytes, which a terminal would act on. */
const forTerminal = (chunk: Buffer, palette: Palette): string =>
  chunk
    .toString('latin1')
    .split('\n')
    .map((text) => paintLine({ role: 'context', text }, palette))
    .join('\n');

async function writeChunks(
  { given }: Context,
  chunks: AsyncIterable<Buffer>,
  fd: number,
): Promise<void> {
  const palette = isatty(fd) ? paletteFor(given.color, fd) : undefined;
  if (palette && given.format === 'tar')
    throw usageError(
      'export',
      'a tar layer is not for a terminal',
      'Name a file with -o FILE, or pipe it on.',
    );
  for await (const chunk of chunks) {
    if (writeAll(fd, palette ? forTerminal(chunk, palette) : chunk)) continue;
    // A reader may leave early, but a file must be whole.
    if (fstatSync(fd).isFile())
      throw new WhatifError('FAILED', 'cannot write the export: input/output error');
    return;
  }
}

/** Shown even with -q, since the export is less than it seems. */
function warnAbout({ console }: Context, message: string, problems: readonly Problem[]): void {
  if (problems.length > 0) console.error(new WhatifError('FAILED', message, { problems }));
}

async function writeExport(context: Context, monitor: ProgressMonitor): Promise<0> {
  const { given, console } = context;
  const format = namesIn(NOUNS).find((name) => name === given.format);
  if (format === undefined)
    throw usageError(
      'export',
      'no format was given',
      'Add --format patch, --format script or --format tar.',
    );
  const paths = givenPaths(context);
  const sandbox = await context.sandbox();
  const set = await sandbox.stream();
  const { chosen: changes } = partition(set, await choose(context, paths, set.changes));
  const { chunks, omissions, hazards, warnings, modeLimit } = await exportAs(format, {
    set,
    changes,
    cwd: sandbox.state.cwd,
    here: context.cwd,
    ...monitor,
  });

  const noun = NOUNS[format];
  const [hazard] = hazards;
  if (hazard && !given.force) {
    throw new WhatifError('REFUSED', `nothing was exported, since the ${noun} ${hazard.effect}`, {
      problems: hazard.problems,
      hint: `${hazard.hint} To export it all the same, add --force.`,
    });
  }

  console.clear();
  if (given.output === undefined || given.output === '-') {
    restrict(1, modeLimit);
    await writeChunks(context, chunks, 1);
  } else {
    const mode = format === 'script' ? 0o777 : 0o666;
    await writeTo(given.output, mode, modeLimit, (fd) => writeChunks(context, chunks, fd));
  }

  warnAbout(context, `a ${noun} cannot carry these:`, omissions);
  for (const { effect, problems } of hazards)
    warnAbout(context, `the ${noun} ${effect}:`, problems);
  if (changes.length === 0) console.say('whatif: there are no changes to export');
  else console.say(...warnings.map((warning) => `whatif: ${warning}`));
  return 0;
}

export const exportChanges: Handler = (context) => {
  const { output = '-', format } = context.given;
  const isShown = output !== '-' || format === 'tar' || printsToFile();
  const activity = isShown ? 'Exporting' : undefined;
  return follow({ ...context.reporter, activity }, (monitor) => writeExport(context, monitor));
};
