import { basename } from 'node:path';
import { asWhatifError, WhatifError } from '../../base/errors.js';
import type { RunOptions } from '../../core/run/run.js';
import { Sandbox } from '../../core/sandbox.js';
import { isRootUser } from '../../platform/user.js';
import { conclude } from '../conclude.js';
import type { Context, Handler } from '../context.js';
import type { Status } from '../exit.js';
import { steps, whatifLine } from '../hints.js';
import { launch, layersOf, runOptions, statusOf } from '../launch.js';
import { usageError } from '../parse.js';
import { commandText } from '../reports.js';

const ELEVATORS = ['sudo', 'doas', 'su', 'pkexec', 'run0'];

/** A user namespace has no root to become. */
function refuseElevation(words: readonly string[]): void {
  const [first = '', ...rest] =
    words.length === 1 ? (words[0] as string).trim().split(/\s+/) : words;
  if (isRootUser || !ELEVATORS.includes(basename(first))) return;
  const isPlain = words.length > 1 && first === 'sudo' && !rest[0]?.startsWith('-');
  const hint = `Put it in front instead: sudo whatif ${isPlain ? commandText(rest) : 'COMMAND'}`;
  throw new WhatifError(
    'NO_SANDBOX',
    `${basename(first)} cannot gain privileges inside an ordinary user's sandbox`,
    { hint },
  );
}

/** Runs the words, if there are any, in a given sandbox or in the one that the options name. */
export async function runAndConclude(
  context: Context,
  words: readonly string[],
  more: Partial<RunOptions> = {},
  existing?: Sandbox,
): Promise<Status> {
  const options = { ...runOptions(context), ...more };
  const choice = await context.filters();
  const layers = await layersOf(context);
  const sandbox =
    existing ?? (await Sandbox.create(context.store, context.given, options.cwd, context.reporter));
  return sandbox.hold(async () => {
    const outcome = await (async () => {
      if (layers.length > 0) await sandbox.absorb(layers);
      return words.length > 0 ? launch(context, sandbox, words, options) : undefined;
    })().catch(async (error: unknown) => {
      const { code, message } = asWhatifError(error);
      if (sandbox.state.running && code !== 'NO_SANDBOX') {
        const ways = steps(
          ['review', whatifLine('review', sandbox.label)],
          ['discard', whatifLine('discard', sandbox.label)],
        );
        throw new WhatifError(code, `the command's changes could not be read: ${message}`, {
          cause: error,
          hint: ['Nothing was committed. The sandbox is kept:', ...ways].join('\n'),
        });
      }
      if (!existing && !sandbox.state.lasting) await sandbox.discard();
      throw error;
    });
    return conclude(context, sandbox, choice, outcome ? statusOf(outcome) : 0);
  });
}

export const run: Handler = (context) => {
  const { operands, given } = context;
  const merges = given.layers && (given.directory !== undefined || given.name !== undefined);
  if (operands.length === 0 && !merges) throw usageError('run', 'no command was given');
  refuseElevation(operands);
  return runAndConclude(context, operands);
};
