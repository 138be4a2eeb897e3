// Runs a command where Linux's helper does not: on macOS, on Windows, and on Linux without it.
import { join } from 'node:path';
import type { Disturbance } from '../../base/disturbance.js';
import { WhatifError } from '../../base/errors.js';
import { isWindows } from '../../base/platform/index.js';
import { hasRawBytes } from '../../base/text/bytes.js';
import { quotePath } from '../../base/text/quote.js';
import type { Bounds, Command, Running } from '../backend.js';
import type { Fence, Protection } from './fence.js';
import { findProgram } from './program.js';
import { type Exit, notStarted, type ProcessTree, supervise } from './supervise.js';
import { UnixProcesses } from './unix.js';
import { startOnWindows } from './windows/start.js';

const neverStarted = (exit: Exit): Omit<Running, 'watched'> => ({
  stdio: [null, null, null, null, null],
  signal() {},
  stop() {},
  outlived: new Promise(() => {}),
  ended: Promise.resolve({ ...exit, leftovers: [] }),
});

/**
 * The words to run, or why they cannot be. The program is looked for here, since a wrapper's way
 * of failing could not be told from the command's own.
 */
function chooseWords(command: Command): string[] | Exit {
  const find = ([word = '']: readonly string[]) =>
    findProgram(word, command.cwd, command.environment);
  const needsShell = command.fallback.length > 0 && find(command.arguments).presence === 'absent';
  const words = needsShell ? command.fallback : command.arguments;
  const [program = ''] = words;
  const found = find(words);
  if (found.presence === 'runs') {
    const isBatchFile = isWindows && /\.(bat|cmd)$/i.test(found.file);
    if (!isBatchFile || !words.some((word) => /[\r\n]/.test(word))) return words;
    // cmd.exe would run what follows the line break as a command.
    const reason = 'a .cmd or .bat file cannot be given an argument with a line break';
    return notStarted(program, 'EINVAL', reason);
  }
  return found.presence === 'absent'
    ? notStarted(program, 'ENOENT', 'no such file or directory')
    : notStarted(program, 'EACCES', 'permission denied');
}

function refuseBytes(what: string): never {
  throw new WhatifError('NO_SANDBOX', `${what} is not UTF-8`, {
    hint: "Only whatif's helper on Linux can pass on bytes that are not UTF-8.",
  });
}

export class PlainFence implements Fence {
  readonly tellsRefusals: boolean = false;
  readonly isGuarded = false;
  readonly scratch: string[] = [];
  readonly disturbances: Disturbance[] = [];
  #tree: ProcessTree | undefined;

  constructor(readonly protection: Protection) {}

  /** Puts a fence in front of the words of a command. */
  protected wrap?(
    words: readonly string[],
    command: Command,
    bounds: Bounds,
  ): Promise<readonly string[]>;

  /** Node would pass other bytes on than it was given. */
  check({ arguments: words, cwd, environment }: Command): void {
    const word = [...words, cwd].find(hasRawBytes);
    if (word !== undefined) refuseBytes(quotePath(word));
    const variable = environment.find(hasRawBytes);
    if (variable !== undefined)
      refuseBytes(`the variable ${quotePath(variable.slice(0, variable.indexOf('=')))}`);
  }

  async launch(command: Command, bounds: Bounds): Promise<Omit<Running, 'watched'>> {
    const words = chooseWords(command);
    if (!Array.isArray(words)) return neverStarted(words);
    // It ends every process whose variables lead into `run`, and the sandbox's own must go on.
    const run = bounds.isJoined ? join(bounds.run, 'joined') : bounds.run;
    this.#tree = isWindows
      ? await startOnWindows(words, command)
      : new UnixProcesses((await this.wrap?.(words, command, bounds)) ?? words, command, run);
    return supervise(this.#tree);
  }

  close(): void {
    this.#tree?.close();
  }
}
