// Runs a command as the options ask, with whatif's own descriptors and signals.
import { delimiter } from 'node:path';
import type { Descriptor } from '../backends/backend.js';
import { settingsFrom } from '../sandbox/options/run.js';
import type { Outcome } from '../sandbox/outcome.js';
import { commitsAtOnce } from '../sandbox/policy.js';
import type { RunHook, RunOptions } from '../sandbox/options/given.js';
import type { Sandbox } from '../sandbox/sandbox.js';
import { exactEnvironment } from '../base/platform/own-process.js';
import type { Live } from '../sandbox/attend/index.js';
import { processNames } from '../sandbox/run/wait.js';
import { counted } from '../base/text/units.js';
import type { Context } from './context.js';

/** The standard three and the inherited ones, each under its own number. */
function descriptors(inherited: readonly number[]): Descriptor[] {
  const length = Math.max(2, ...inherited) + 1;
  return Array.from({ length }, (_, fd) => (fd <= 2 || inherited.includes(fd) ? fd : 'ignore'));
}

async function askToRunUnfenced({ console, signals }: Context, reason: string): Promise<boolean> {
  if (signals.dismissed) return false;
  console.clear();
  const { confirm } = await import('../review/question.js');
  return confirm(`whatif: ${reason.replace(/\.$/, '')}.\nRun the command anyway?`, signals.signal);
}

/** Throws on a bad value, so call it before a sandbox is made. */
export function runOptions(context: Context): RunOptions {
  const { given, cwd, inherited } = context;
  return {
    ...settingsFrom(given),
    cwd,
    environment: exactEnvironment(),
    stdio: descriptors(inherited),
    toCommit: commitsAtOnce(given),
    freezesIfPossible: !context.typed.frozen,
    isDryRun: given['dry-run'] === true || context.name === 'check',
    detail: (message) => context.console.detail(message),
    allowUnfenced: (reason) => askToRunUnfenced(context, reason),
  };
}

/** The sandboxes that -L names, the highest first. */
export async function layersOf(context: Context): Promise<Sandbox[]> {
  const lists = context.given.layers ?? [];
  const references = lists.flatMap((list) => list.split(delimiter)).filter(Boolean);
  const layers: Sandbox[] = [];
  for (const reference of references) layers.push(await context.sandbox(reference));
  return layers;
}

/** Sets up --watch, --pty and --record. Undefined if none of them was given. */
async function liveFor(
  context: Context,
  sandbox: Sandbox,
  options: RunOptions,
): Promise<Live | undefined> {
  const { stdio, cwd } = options;
  const { given, console } = context;
  if (!given.watch && !given.pty && given.record === undefined) return undefined;
  const { prepareLive } = await import('../sandbox/attend/index.js');
  const { paletteFor } = await import('../base/terminal/colour.js');
  const watch = given.watch && {
    cwd,
    palette: paletteFor(given.color, 2),
    filters: await context.filters(),
    run: options,
    sandbox,
  };
  return prepareLive({
    stdio,
    pty: given.pty === true,
    record:
      given.record === undefined
        ? undefined
        : { file: given.record, filter: context.recordFilter?.() },
    watch,
    notice: console.notice,
  });
}

/** Says what the command's own output cannot. */
function reportEnd({ console, given }: Context, { notRun, stoppedBy, leftovers }: Outcome): void {
  if (notRun !== undefined) console.notice(notRun);
  if (stoppedBy === 'timeout') console.notice(`the command was ended after ${given.timeout}`);
  if (leftovers.length === 0) return;
  const count = counted(leftovers.length, 'background process', 'background processes');
  console.say(`whatif: ended ${count}: ${processNames(leftovers)}`);
}

/** The command's output goes where `options.stdio[1]` says, also with --pty. */
export async function launch(
  context: Context,
  sandbox: Sandbox,
  words: readonly string[],
  options: RunOptions,
  start: Sandbox['run'] = (...run) => sandbox.run(...run),
): Promise<Outcome> {
  const { console, signals } = context;
  const live = await liveFor(context, sandbox, options);
  const attend: RunHook = (running, abort) => {
    console.clear();
    console.detail(
      `running on the ${sandbox.state.backend} backend, in the sandbox ${sandbox.directory}`,
    );
    const restoreSignals = signals.divert((name) => running.signal(name));
    live?.attend(running);
    const detach = options.attend?.(running, abort);
    return async () => {
      restoreSignals();
      await live?.close();
      await detach?.();
    };
  };
  const terminal = live && { stdio: live.stdio, ownSession: live.ownSession };
  const outcome = await start(words, { ...options, ...terminal, attend }).finally(() =>
    live?.close(),
  );
  reportEnd(context, outcome);
  return outcome;
}
