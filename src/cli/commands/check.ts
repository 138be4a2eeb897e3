import { checkAborted } from '../../base/progress.js';
import { Checker, type Run } from '../../check/checker.js';
import { checkWritable, save } from '../../check/destination.js';
import { hasPassed, type Report } from '../../check/model.js';
import { type Replay, replayFor } from '../../check/replay.js';
import { json } from '../../check/reports/json.js';
import { junit } from '../../check/reports/junit.js';
import { markdown } from '../../check/reports/markdown.js';
import { text } from '../../check/reports/text.js';
import type { Format, Presentation } from '../../check/reports/wording.js';
import type { RunOptions } from '../../core/run/run.js';
import { Sandbox } from '../../core/sandbox.js';
import { type Palette, palette, paletteFor } from '../../terminal/colour.js';
import { encode } from '../../text/bytes.js';
import { quotePath, visible } from '../../text/quote.js';
import type { Context, Handler } from '../context.js';
import { launch, layersOf, runOptions } from '../launch.js';
import { usageError } from '../parse.js';
import { commandText } from '../reports.js';

const FORMATS: Record<string, Format> = { text, json, junit, markdown };

function formatOf({ given }: Context): Format {
  if (given.json && (given.format ?? 'json') !== 'json')
    throw usageError(
      'check',
      `--json and --format ${given.format} contradict each other`,
      'Give only one of them.',
    );
  return FORMATS[given.json ? 'json' : (given.format ?? 'text')] as Format;
}

function optionsFor(context: Context, format: Format, replay: Replay | undefined): RunOptions {
  const options = runOptions(context);
  const stdio = [...options.stdio];
  if (replay) stdio[0] = 'pipe';
  // A program is going to read our stdout, so the report must stand there alone.
  if (format !== text && context.given.output === undefined) stdio[1] = 2;
  return {
    ...options,
    stdio,
    attend: replay?.feed,
    allowUnfenced: () => Promise.resolve(context.given.unfenced === true),
  };
}

function notesOn({ state }: Sandbox): string[] {
  return [
    ...state.notes,
    ...state.shared.map(
      (path) => `${quotePath(path)} was shared: changes there are real, and not checked`,
    ),
    ...(state.connections.length > 0
      ? [`the command connected to ${visible(state.connections.join(', '))}`]
      : []),
  ];
}

/** With -o, the log still says what happened. With -q, only a failure is told. */
async function deliver(
  { given, console, operands }: Context,
  format: Format,
  report: Report,
): Promise<void> {
  const presentation = (paint: Palette): Presentation => ({
    commandLine: commandText(operands),
    verbose: given.verbose === true,
    paint,
  });
  const isWorthTelling = !given.quiet || !hasPassed(report.verdicts);
  if (given.output !== undefined) {
    if (isWorthTelling) console.write(text(report, presentation(paletteFor(given.color, 2))));
    save(
      given.output,
      encode(`${(await format(report, presentation(palette(false)))).join('\n')}\n`),
      'the report',
    );
  } else if (isWorthTelling || format !== text) {
    console.print(await format(report, presentation(paletteFor(given.color, 1))));
  }
}

/** The sandbox is locked for all its life, so that no `whatif commit` takes it for the latest one from this directory. */
async function withRun<T>(
  context: Context,
  layers: readonly Sandbox[],
  options: RunOptions,
  use: (run: Run, sandbox: Sandbox) => Promise<T>,
): Promise<T> {
  const sandbox = await Sandbox.create(context.store, {}, options.cwd, context.reporter);
  return sandbox.hold(async () => {
    try {
      if (layers.length > 0) await sandbox.absorb(layers);
      const ended = await launch(context, sandbox, context.operands, options);
      return await use({ ended, set: await sandbox.changes() }, sandbox);
    } finally {
      await sandbox.discard();
    }
  });
}

export const check: Handler = async (context) => {
  const { given, operands: words, cwd } = context;
  if (words.length === 0) throw usageError('check', 'no command was given');
  const format = formatOf(context);
  const checker = new Checker(given, await context.filters(), cwd);
  if (given.output !== undefined) checkWritable(given.output, 'the report');
  const replay =
    given.idempotent && replayFor(words, given.pty === true || given.record !== undefined);
  const options = optionsFor(context, format, replay);

  const started = Date.now();
  const layers = await layersOf(context);
  return withRun(context, layers, options, async (first, sandbox) => {
    const { backend } = sandbox.state;
    const verdicts = await checker.judge(first, (use) => {
      replay?.checkWhole();
      return withRun(context, [sandbox], { ...options, backend, trace: undefined }, use);
    });
    checkAborted(context.reporter);
    await deliver(context, format, {
      command: words,
      backend,
      verdicts,
      exitCode: first.ended.exitCode,
      seconds: (Date.now() - started) / 1000,
      changes: () => checker.records(first),
      notes: notesOn(sandbox),
    });
    return hasPassed(verdicts) ? 0 : 1;
  });
};
