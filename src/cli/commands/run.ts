// `whatif COMMAND`: runs the command in a sandbox, and then has that committed, discarded or kept.
import { basename } from 'node:path';
import { asWhatifError, WhatifError } from '../../base/errors.js';
import type { Outcome } from '../../sandbox/outcome.js';
import type { RunOptions } from '../../sandbox/options/given.js';
import { isAgent } from '../../sandbox/options/profiles.js';
import { Sandbox } from '../../sandbox/sandbox.js';
import { ignoredSignals } from '../../base/platform/ignored-signals.js';
import { becomesRoot, isRootUser } from '../../base/platform/user.js';
import { conclude } from '../conclude.js';
import type { Context, Handler } from '../context.js';
import type { Status } from '../exit.js';
import { steps, whatifLine } from '../hints.js';
import { launch, layersOf, runOptions } from '../launch.js';
import { usageError } from '../parse.js';
import { commandText } from '../reports.js';

/** An ordinary user's namespace has no root to become. */
function refuseElevation(words: readonly string[]): void {
  const isShellLine = words.length === 1;
  const [first = '', ...rest] = isShellLine ? words.join('').trim().split(/\s+/) : words;
  const program = basename(first);
  if (isRootUser || !becomesRoot(program)) return;

  const isPlainSudo = !isShellLine && first === 'sudo' && !rest[0]?.startsWith('-');
  const command = isPlainSudo ? commandText(rest) : 'COMMAND';
  throw new WhatifError(
    'NO_SANDBOX',
    `${program} cannot gain privileges inside an ordinary user's sandbox`,
    { hint: `Put it in front instead: sudo whatif ${command}` },
  );
}

/** For a command that ran, and whose scan failed. Opening the sandbox tries the scan again. */
function unreadChanges(sandbox: Sandbox, cause: unknown): WhatifError {
  const { code, message } = asWhatifError(cause);
  const lines = steps(
    ['review', whatifLine('review', sandbox.label)],
    ['discard', whatifLine('discard', sandbox.label)],
  );
  return new WhatifError(code, `the command's changes could not be read: ${message}`, {
    cause,
    hint: ['Nothing was committed. The sandbox is kept:', ...lines].join('\n'),
  });
}

/** Under `sudo whatif --user ME`, the command gets what it would have had without that sudo. */
async function asCallerOfSudo({ given }: Context): Promise<Partial<RunOptions> | undefined> {
  if (given.user === undefined) return undefined;
  const { callerOfSudo } = await import('../../base/platform/sudo-caller.js');
  return callerOfSudo(given.user);
}

/** Runs the words, if there are any, in a given sandbox or in the one that the options name. */
export async function runAndConclude(
  context: Context,
  words: readonly string[],
  moreOptions: Partial<RunOptions> = {},
  existing?: Sandbox,
): Promise<Status> {
  const { given, reporter } = context;
  const options = {
    ...runOptions(context),
    ignoredSignals: ignoredSignals(),
    ...(await asCallerOfSudo(context)),
    ...moreOptions,
  };
  const choice = await context.filters();
  const layers = await layersOf(context);
  // An agent runs for long, and its user needs a name to reach it by.
  const placement = { ...given, stem: isAgent(given.profile) ? given.profile : undefined };
  const sandbox =
    existing ?? (await Sandbox.create(context.store, placement, options.cwd, reporter));

  const ending = await sandbox.hold(async () => {
    let outcome: Outcome | undefined;
    try {
      if (layers.length > 0) await sandbox.absorb(layers, { merge: given.merge });
      if (words.length > 0) outcome = await launch(context, sandbox, words, options);
    } catch (error) {
      const hasRun = sandbox.state.running && asWhatifError(error).code !== 'NO_SANDBOX';
      if (hasRun) throw unreadChanges(sandbox, error);
      if (!existing && !sandbox.state.lasting) await sandbox.discard();
      throw error;
    }
    if (outcome?.refusedElevation !== undefined && !existing) {
      const { adviseElevation } = await import('../elevate.js');
      const status = await adviseElevation(context, sandbox, outcome.refusedElevation);
      if (status !== undefined) return status;
    }
    return conclude(context, sandbox, choice, outcome);
  });
  return ending === 'rerun' ? runAgain(context, sandbox, moreOptions) : ending;
}

/** Runs the command of a sandbox that has just been discarded, as it was run there. */
export async function runAgain(
  context: Context,
  discarded: Sandbox,
  moreOptions: Partial<RunOptions> = {},
): Promise<Status> {
  const { command, cwd, backend, user } = discarded.state;
  context.console.say(`Discarded. Running it again: ${commandText(command)}`);
  if (user !== undefined) context.given.user ??= user;
  return runAndConclude(context, command, { ...moreOptions, cwd, backend }, discarded.successor());
}

export const run: Handler = async (context) => {
  const { operands, given } = context;
  if (given.join !== undefined) {
    refuseElevation(operands);
    const { join } = await import('./join.js');
    return join(context, await context.sandbox(given.join), operands);
  }
  // -L can merge sandboxes into a named one with no command.
  const canMerge = given.layers && (given.directory !== undefined || given.name !== undefined);
  if (operands.length === 0 && !canMerge) throw usageError('run', 'no command was given');
  refuseElevation(operands);
  return runAndConclude(context, operands);
};
