// `whatif --join`, and `explore` on a running sandbox: runs beside the sandbox's own command.
import { constants } from 'node:os';
import { WhatifError } from '../../base/errors.js';
import { sleep } from '../../base/progress.js';
import { flagOf, type Given, type OptionName } from '../../sandbox/options/all.js';
import { namesIn } from '../../sandbox/options/definition.js';
import type { Sandbox } from '../../sandbox/sandbox.js';
import { ignoredSignals } from '../../base/platform/ignored-signals.js';
import { reviewersShell } from '../../review/editor.js';
import { holderOf } from '../../store/lock.js';
import { lockDirectory } from '../../store/state.js';
import type { Context } from '../context.js';
import { type Status, statusOf } from '../exit.js';
import { whatifLine } from '../hints.js';
import { launch, runOptions } from '../launch.js';
import { usageError } from '../parse.js';
import { COMMON } from '../subcommands.js';

const LAUNCH_PATIENCE_MS = 3000;

/** All the others decide about a sandbox, or set its limits, which are its own command's to set. */
const ALLOWED: readonly OptionName[] = [...COMMON, 'join', 'timeout', 'pty', 'record', 'no-config'];

/** `typed` are the options of the command line, without those of the configuration. */
function checkOptions(typed: Given): void {
  const misplaced = namesIn(typed).find((name) => !ALLOWED.includes(name));
  if (misplaced === undefined) return;
  throw usageError(
    'run',
    `${flagOf(misplaced)} does not go with joining a running sandbox`,
    "A joined command has the limits of the sandbox's own, and decides nothing.",
  );
}

function notRunning({ label }: Sandbox): WhatifError {
  return new WhatifError('NO_SANDBOX', `no command is running in the sandbox ${label}`, {
    hint: `For a shell in it: ${whatifLine('explore', label)}`,
  });
}

/** A script may start a sandbox and join it at once, while that is still being set up. */
async function awaitLaunch(sandbox: Sandbox): Promise<void> {
  const deadline = Date.now() + LAUNCH_PATIENCE_MS;
  while (!sandbox.isRunning) {
    const isInUse = holderOf(lockDirectory(sandbox.directory)) !== undefined;
    if (!isInUse || Date.now() > deadline) throw notRunning(sandbox);
    await sleep(20);
  }
}

/** With no words, a shell. */
export async function join(
  context: Context,
  sandbox: Sandbox,
  words: readonly string[],
): Promise<Status> {
  const { console, given } = context;
  checkOptions(context.typed);
  // A configuration file may have added some for `explore`.
  for (const name of namesIn(given)) if (!ALLOWED.includes(name)) delete given[name];
  await awaitLaunch(sandbox);
  const { program, ...shell } = reviewersShell();
  const isShell = words.length === 0;
  if (isShell)
    console.say(
      `whatif: this shell is in the running sandbox ${sandbox.label}. Leave it with "exit".`,
    );

  let hasSandboxEnded = false;
  const options = {
    ...runOptions(context),
    ignoredSignals: ignoredSignals(),
    ...(isShell && shell),
  };
  const outcome = await launch(
    context,
    sandbox,
    isShell ? [program] : words,
    options,
    async (...run) => {
      const joined = await sandbox.join(...run);
      if (!joined) throw notRunning(sandbox);
      hasSandboxEnded = joined.hasSandboxEnded;
      return joined;
    },
  );
  if (!hasSandboxEnded) return statusOf(outcome);
  console.notice(`the sandbox ${sandbox.label} has ended, and this command with it`);
  // A command may catch the signal and exit with 0, though its work is half done. Nor do we die of
  // its signal: only a Node that exits puts back the terminal's modes, which a shell has changed.
  return outcome.exitCode || 128 + constants.signals[outcome.signal ?? 'SIGTERM'];
}
