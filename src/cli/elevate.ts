// After a command whose own sudo could not work: says how to run it so that it does, and at a
// terminal offers to do that.
import { spawn } from 'node:child_process';
import { closeSync, existsSync, fstatSync, openSync, realpathSync } from 'node:fs';
import { attempt, reasonOf, WhatifError } from '../base/errors.js';
import { ownAccount } from '../sandbox/obstacles/differences.js';
import type { Sandbox } from '../sandbox/sandbox.js';
import { exactArguments } from '../base/platform/own-process.js';
import { confirm } from '../review/question.js';
import { hasTerminal } from '../base/terminal/terminal.js';
import { hasRawBytes } from '../base/text/bytes.js';
import { visible } from '../base/text/quote.js';
import type { Context } from './context.js';
import type { Status } from './exit.js';
import { pastableWord } from './hints.js';

/** On the PATH that sudo sets, wherever it sets one. */
const SYSTEM_DIRECTORIES = ['/usr/local/bin', '/usr/bin'];

/** sudo does not find a Node from a version manager, nor what was installed with it. */
function whatifForSudo(): string[] {
  const script = realpathSync(process.argv[1] ?? '');
  const isFound = SYSTEM_DIRECTORIES.some(
    (directory) => attempt(() => realpathSync(`${directory}/whatif`)) === script,
  );
  const hasNode = SYSTEM_DIRECTORIES.some((directory) => existsSync(`${directory}/node`));
  return isFound && hasNode ? ['whatif'] : [process.execPath, script];
}

/** What the command has read from a pipe is gone. */
function kindOfInput(): 'pipe' | 'file' | 'device' {
  const stats = fstatSync(0);
  if (stats.isFile()) return 'file';
  return stats.isCharacterDevice() ? 'device' : 'pipe';
}

/** Only where whatif may ask anyway, and where the sandbox holds nothing but this run. */
function mayOffer({ given, inherited, signals }: Context, sandbox: Sandbox): boolean {
  const asksNothing = given.yes || given.keep || given.json || given.null || given['dry-run'];
  if (asksNothing || signals.dismissed || !hasTerminal()) return false;
  if (sandbox.state.lasting || given.layers || given.backend === 'clone') return false;
  // sudo passes no further descriptors on, and Node no bytes that are not UTF-8.
  return inherited.length === 0 && !exactArguments().some(hasRawBytes);
}

function runUnderSudo({ signals }: Context, words: string[], input: number): Promise<Status> {
  return new Promise<Status>((resolve, reject) => {
    const sudo = spawn('sudo', words, { stdio: [input, 1, 2] });
    // The terminal sends its own signals to sudo too.
    signals.divert((name) => {
      if (name !== 'SIGINT' && name !== 'SIGQUIT') sudo.kill(name);
    });
    sudo.on('error', (error) => {
      if (sudo.pid === undefined)
        reject(new WhatifError('FAILED', `cannot start sudo: ${reasonOf(error)}`));
    });
    sudo.on('exit', (status, signal) => resolve(signal ?? status ?? 1));
  });
}

/** Gives the status of the second run, if there was one. The sandbox is then gone. */
export async function adviseElevation(
  context: Context,
  sandbox: Sandbox,
  program: string,
): Promise<Status | undefined> {
  const words = [...whatifForSudo(), '--user', ownAccount(), ...exactArguments()];
  const input = kindOfInput();
  // A machine with doas may have no sudo.
  const line = [program === 'doas' ? 'doas' : 'sudo', ...words.map(pastableWord)].join(' ');
  const withInput = { pipe: `... | ${line}`, file: `${line} < FILE`, device: line };
  context.console.write([
    `whatif: the command called ${visible(program)}, which cannot work in an ordinary user's sandbox.`,
    `Nothing is wrong with your system. This runs it as you, with a working ${visible(program)}:`,
    `  ${withInput[input]}`,
  ]);
  if (input === 'pipe' || program !== 'sudo' || !mayOffer(context, sandbox)) return undefined;
  if (!(await confirm('Discard this run, and do that now?', context.signals.signal)))
    return undefined;

  // Opening a file anew starts at its beginning.
  const fd = input === 'file' ? openSync('/proc/self/fd/0', 'r') : 0;
  await sandbox.discard();
  try {
    return await runUnderSudo(context, words, fd);
  } finally {
    if (fd !== 0) closeSync(fd);
  }
}
