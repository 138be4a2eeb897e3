// Runs a command as the options ask, with whatif's own descriptors and signals.
import { delimiter } from 'node:path';
import type { Descriptor } from '../backends/backend.js';
import { parseDuration } from '../base/duration.js';
import type { Outcome, RunOptions } from '../core/run/run.js';
import type { Sandbox } from '../core/sandbox.js';
import { exactEnvironment } from '../platform/own-process.js';
import type { Live } from '../run/index.js';
import { visible } from '../text/quote.js';
import { counted } from '../text/units.js';
import type { Context } from './context.js';
import type { Status } from './exit.js';

const TIMED_OUT = 124;

function descriptors(inherited: readonly number[]): Descriptor[] {
  return Array.from({ length: Math.max(2, ...inherited) + 1 }, (_, fd) =>
    fd <= 2 || inherited.includes(fd) ? fd : 'ignore',
  );
}

async function allowUnfenced(
  { given, console, signals }: Context,
  reason: string,
): Promise<boolean> {
  if (given.unfenced) return true;
  if (signals.dismissed) return false;
  console.clear();
  return (await import('../review/question.js')).confirm(
    `whatif: ${reason.replace(/\.$/, '')}.\nRun the command anyway?`,
    signals.signal,
  );
}

/** Throws on a bad value, so call it before a sandbox is made. */
export function runOptions(context: Context): RunOptions {
  const { given, cwd, inherited } = context;
  return {
    cwd,
    environment: exactEnvironment(),
    stdio: descriptors(inherited),
    toCommit: given.yes && !given.confirm,
    backend: given.backend,
    scope: given.scope,
    allowUnfenced: (reason) => allowUnfenced(context, reason),
    noNetwork: given['no-network'],
    hide: given.hide,
    share: given.share,
    user: given.user,
    trace: given.trace,
    timeout:
      (given.timeout !== undefined && parseDuration(given.timeout, '--timeout')) || undefined,
  };
}

/** The sandboxes that -L names, the highest first. */
export async function layersOf(context: Context): Promise<Sandbox[]> {
  const layers: Sandbox[] = [];
  for (const reference of (context.given.layers ?? [])
    .flatMap((list) => list.split(delimiter))
    .filter(Boolean))
    layers.push(await context.sandbox(reference));
  return layers;
}

/** Undefined unless an option asks for it. */
async function liveFor(
  context: Context,
  sandbox: Sandbox,
  { stdio, cwd }: RunOptions,
): Promise<Live | undefined> {
  const { given, console } = context;
  if (!given.watch && !given.pty && given.record === undefined) return undefined;
  const [{ prepareLive }, { paletteFor }] = [
    await import('../run/index.js'),
    await import('../terminal/colour.js'),
  ];
  const watch = given.watch && {
    cwd,
    palette: paletteFor(given.color, 2),
    filters: await context.filters(),
    sandbox,
  };
  return prepareLive({
    stdio,
    pty: given.pty === true,
    record: given.record,
    watch,
    notice: console.notice,
  });
}

/** The command's output goes where `options.stdio[1]` says, also with --pty. */
export async function launch(
  context: Context,
  sandbox: Sandbox,
  words: readonly string[],
  options: RunOptions,
): Promise<Outcome> {
  const { console, signals, given } = context;
  const live = await liveFor(context, sandbox, options);
  const attend: RunOptions['attend'] = (running) => {
    console.clear();
    console.detail(
      `running on the ${sandbox.state.backend} backend, in the sandbox ${sandbox.directory}`,
    );
    const undivert = signals.divert((name) => running.signal(name));
    live?.attend(running);
    const leave = options.attend?.(running);
    return async () => {
      undivert();
      await live?.close();
      await leave?.();
    };
  };
  const outcome = await sandbox
    .run(words, {
      ...options,
      ...(live && { stdio: live.stdio, ownSession: live.ownSession }),
      attend,
    })
    .finally(() => live?.close());
  const { notRun, leftovers, timedOut } = outcome;
  if (notRun !== undefined) console.notice(notRun);
  if (timedOut) console.notice(`the command was ended after ${given.timeout}`);
  if (leftovers.length > 0)
    console.say(
      `whatif: ended ${counted(leftovers.length, 'background process', 'background processes')}: ${visible([...new Set(leftovers)].slice(0, 8).join(', '))}`,
    );
  return outcome;
}

export const statusOf = ({ timedOut, signal, exitCode }: Outcome): Status =>
  timedOut ? TIMED_OUT : (signal ?? exitCode ?? 1);
