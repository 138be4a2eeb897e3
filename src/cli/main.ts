// The program's entry point: reads the command line, calls a subcommand, and reports its error.
import { asWhatifError, type WhatifError } from '../base/errors.js';
import { exactArguments, inheritedDescriptors } from '../base/platform/own-process.js';
import { configure } from './configure.js';
import { Console } from './console.js';
import { Context, type Handler } from './context.js';
import { exitWith, type Status } from './exit.js';
import { limitHeapGrowth } from './memory.js';
import { parse } from './parse.js';
import { Signals } from './signals.js';
import type { SubcommandName } from './subcommands.js';

/** Set by the build. */
declare const VERSION: string;

/** A subcommand's code is loaded only when it is used. */
const HANDLERS: Record<SubcommandName, () => Promise<Handler>> = {
  run: async () => (await import('./commands/run.js')).run,
  show: async () => (await import('./commands/show.js')).show,
  summary: async () => (await import('./commands/summary.js')).summary,
  diff: async () => (await import('./commands/diff.js')).diff,
  review: async () => (await import('./commands/review.js')).review,
  explore: async () => (await import('./commands/explore.js')).explore,
  path: async () => (await import('./commands/path.js')).path,
  commit: async () => (await import('./commands/commit.js')).commit,
  discard: async () => (await import('./commands/discard.js')).discard,
  checkpoint: async () => (await import('./commands/checkpoint.js')).checkpoint,
  rewind: async () => (await import('./commands/rewind.js')).rewind,
  allow: async () => (await import('./commands/allow.js')).allow,
  export: async () => (await import('./commands/export.js')).exportChanges,
  undo: async () => (await import('./commands/undo.js')).undo,
  redo: async () => (await import('./commands/undo.js')).redo,
  list: async () => (await import('./commands/list.js')).list,
  gc: async () => (await import('./commands/gc.js')).gc,
  check: async () => (await import('./commands/check.js')).check,
  doctor: async () => (await import('./commands/doctor.js')).doctor,
  completion: async () => (await import('./commands/completion.js')).completion,
};

const WRONG_USAGE = 2;
const NO_SANDBOX = 125;

/** Where a command's own status is passed on, whatif's failures must not look like one. */
function statusFor({ code }: WhatifError, name: SubcommandName): number {
  if (code === 'USAGE') return WRONG_USAGE;
  return name === 'run' || name === 'explore' || name === 'check' ? NO_SANDBOX : 1;
}

async function main(afterRun: (store: string) => void): Promise<Status> {
  const inherited = inheritedDescriptors();
  const signals = new Signals();
  let console = new Console();
  let name: SubcommandName = 'run';
  try {
    const invocation = parse(exactArguments());
    name = invocation.name;
    console = new Console(invocation.given);
    if (invocation.given.help) {
      const { helpFor } = await import('./help.js');
      console.print(helpFor(name, invocation.given.verbose));
      return 0;
    }
    if (invocation.given.version) {
      console.print([`whatif ${VERSION}`]);
      return 0;
    }

    const context = new Context(invocation, console, signals, inherited);
    await configure(invocation, console);
    const isHeapLimited = limitHeapGrowth();
    const handler = await HANDLERS[name]();
    const status = await handler(context);
    if (name === 'run' && context.store.exists && !isHeapLimited()) afterRun(context.store.path);
    return status;
  } catch (cause) {
    const error = asWhatifError(cause);
    console.error(error);
    if (error.cause instanceof Error) console.detail(error.cause.stack ?? '');
    if (error.code === 'ABORTED' && signals.interrupt) return signals.interrupt;
    return statusFor(error, name);
  } finally {
    console.clear();
  }
}

/** `afterRun` gets the store's path when a command has run. The launcher saves V8's cache there. */
export function start(afterRun: (store: string) => void): void {
  void main(afterRun).then(exitWith);
}
