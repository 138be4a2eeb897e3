// `whatif check`: runs a command in a sandbox, judges its changes by rules, and keeps nothing.
import { checkAborted } from '../../base/progress.js';
import { partition } from '../../tree/select.js';
import { type CheckedRun, Checker } from '../../check/checker.js';
import { checkWritable, save } from '../../check/destination.js';
import { type CheckReport, hasPassed } from '../../check/model.js';
import { type Replay, replayFor } from '../../check/replay.js';
import { defused, type Masker } from '../../check/mask/masker.js';
import { LineMasker, withMaskedOutput } from '../../check/mask/output.js';
import { learnNewSecrets, maskerFor } from '../../check/mask/sources.js';
import { type FormatName, isFormatName, render } from '../../check/reports/render.js';
import { allNotesOf, reportOn } from '../../sandbox/report.js';
import { disturbancesOf } from '../../sandbox/verdict.js';
import type { RunOptions } from '../../sandbox/options/given.js';
import { Sandbox } from '../../sandbox/sandbox.js';
import { palette, type Palette, paletteFor } from '../../base/terminal/colour.js';
import { converted } from '../../base/stream.js';
import { changeRecord } from '../../explain/impact/index.js';
import type { Context, Handler } from '../context.js';
import { launch, layersOf, runOptions } from '../launch.js';
import { usageError } from '../parse.js';
import { commandText } from '../reports.js';

function formatOf({ given }: Context): FormatName {
  const name = given.format ?? (given.json ? 'json' : 'text');
  if (given.json && name !== 'json')
    throw usageError(
      'check',
      `--json and --format ${name} contradict each other`,
      'Give only one of them.',
    );
  return isFormatName(name) ? name : 'text';
}

function optionsFor(context: Context, format: FormatName): RunOptions {
  const options = runOptions(context);
  const stdio = [...options.stdio];
  // A program is going to read our stdout, so the report must stand there alone.
  if (format !== 'text' && context.given.output === undefined) stdio[1] = 2;
  // A check never asks.
  return { ...options, stdio, allowUnfenced: undefined };
}

/** With -o, the log still says what happened. With -q, only a failure is told. */
async function deliver(
  { given, console }: Context,
  format: FormatName,
  report: CheckReport,
  masker: Masker,
): Promise<void> {
  const verbose = given.verbose === true;
  const partsIn = (name: FormatName, paint: Palette): Promise<Iterable<string>> =>
    render(name, report, masker, { commandLineOf: commandText, verbose, paint });
  const isWorthTelling = !given.quiet || !hasPassed(report.verdicts);
  if (given.output !== undefined) {
    if (isWorthTelling) console.write(await partsIn('text', paletteFor(given.color, 2)), '');
    save(given.output, await partsIn(format, palette(false)), 'the report');
  } else if (isWorthTelling || format !== 'text') {
    console.print(await partsIn(format, paletteFor(given.color, 1)), '');
  }
}

interface RunPlan {
  layers: readonly Sandbox[];
  options: RunOptions;
  replay: Replay | undefined;
  masker: Masker;
}

/**
 * Runs the command in a sandbox that lasts as long as `use`. It is locked for all that time, so
 * that no `whatif commit` takes it for the latest one from this directory.
 */
async function withRun<T>(
  context: Context,
  { layers, options, replay, masker }: RunPlan,
  use: (run: CheckedRun, sandbox: Sandbox) => Promise<T>,
): Promise<T> {
  const sandbox = await Sandbox.create(context.store, {}, options.cwd, context.reporter);
  const run = (how: RunOptions) =>
    withMaskedOutput(masker, how, (masked) => launch(context, sandbox, context.operands, masked));
  return sandbox.hold(async () => {
    try {
      if (layers.length > 0) await sandbox.absorb(layers);
      const end = await (replay ? replay.into(options, run) : run(options));
      const set = await sandbox.stream();
      learnNewSecrets(masker, set);
      return await use(
        { end, set, access: sandbox.state.access, disturbances: disturbancesOf(sandbox.state) },
        sandbox,
      );
    } finally {
      await sandbox.discard();
    }
  });
}

export const check: Handler = async (context) => {
  const { given, operands: words, cwd, reporter } = context;
  if (words.length === 0) throw usageError('check', 'no command was given');
  const format = formatOf(context);
  const filters = await context.filters();
  const checker = new Checker(given, filters, cwd, context.reporter);
  if (given.output !== undefined) checkWritable(given.output, 'the report');
  const hasOwnTerminal = given.pty === true || given.record !== undefined;
  const replay = given.idempotent && replayFor(words, hasOwnTerminal);
  const options = optionsFor(context, format);
  const masker = maskerFor(words, options.environment, cwd, [context.store.path]);
  context.console.censor = (line) => defused(masker.mask(line));
  context.recordFilter = () => new LineMasker(masker);

  const started = Date.now();
  const layers = await layersOf(context);
  return withRun(context, { layers, options, replay, masker }, async (first, sandbox) => {
    const { backend } = sandbox.state;
    const verdicts = await checker.judge(first, masker.mask, (use) => {
      replay?.checkWhole();
      const again = { ...options, backend, trace: undefined };
      return withRun(context, { layers: [sandbox], options: again, replay, masker }, use);
    });
    checkAborted(reporter);
    const report: CheckReport = {
      command: words,
      backend,
      verdicts,
      exitCode: first.end.exitCode,
      seconds: (Date.now() - started) / 1000,
      async aboutChanges() {
        const told = await reportOn(first.set, partition(first.set, filters).chosen, cwd, reporter);
        const records = converted(told.listed, (each) => changeRecord(each, told.impactOf(each)));
        return { records, findings: await told.findings() };
      },
      notes: allNotesOf(sandbox.state),
      connections: first.access?.connections,
      disturbances: first.disturbances,
    };
    await deliver(context, format, report, masker);
    return hasPassed(verdicts) ? 0 : 1;
  });
};
