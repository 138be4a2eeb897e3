// Starts the command with Node alone: on macOS, on Windows, and on Linux without the helper.
import { type ChildProcess, spawn } from 'node:child_process';
import { statSync } from 'node:fs';
import { attempt, reasonOf } from '../../base/errors.js';
import { isWindows, platform } from '../../platform/index.js';
import { mayEnter } from '../../platform/user.js';
import { hasRawBytes } from '../../text/bytes.js';
import { quotePath } from '../../text/quote.js';
import type { Command, Ending, Running } from '../backend.js';
import { refuse } from '../clone/scope.js';
import { whyNotRun } from '../reports.js';
import type { Bounds, Fence, Protection } from './fence.js';
import { Keeper } from './keeper.js';
import {
  candidates,
  findProgram,
  onWindows,
  type Presence,
  type Spawning,
  toVariables,
  type Variables,
} from './program.js';

// A session's leader gets the terminal that it opens first.
const TAKE_TERMINAL = [
  '/bin/sh',
  '-c',
  '{ terminal=$(tty <&9); } 9>&1 && true <> "$terminal"; exec "$@"',
  'sh',
];

function look(file: string): Presence {
  const stats = attempt(() => statSync(file));
  return !stats ? 'absent' : stats.isFile() && mayEnter(file) ? 'runs' : 'closed';
}

const notRun = (word: string, cause: [code: string, reason: string]): Ending => ({
  exitCode: cause[0] === 'ENOENT' ? 127 : 126,
  signal: null,
  leftovers: [],
  notRun: whyNotRun(word, cause),
});

export class PlainFence implements Fence {
  readonly refused = undefined;
  readonly unreached = new Set<string>();
  #keeper: Keeper | undefined;
  #ended = false;

  /** `wrap` puts the fence in front of a command. */
  constructor(
    readonly protection: Protection,
    private readonly wrap: (words: readonly string[], bounds: Bounds) => string[] = (words) => [
      ...words,
    ],
  ) {}

  /** The program is looked for here, since a wrapper's own way of failing could not be told from the command's. */
  #resolve(command: Command, variables: Variables, bounds: Bounds): Spawning | Ending {
    const find = ([word = '']: readonly string[]): ReturnType<typeof findProgram> =>
      findProgram(candidates(word, command.cwd, variables, platform), look);
    const words =
      command.fallback.length > 0 && find(command.arguments).presence === 'absent'
        ? command.fallback
        : command.arguments;
    const [{ file, presence }, word = ''] = [find(words), words[0]];
    if (file === undefined)
      return notRun(
        word,
        presence === 'absent'
          ? ['ENOENT', 'no such file or directory']
          : ['EACCES', 'permission denied'],
      );
    if (isWindows)
      return (
        onWindows(file, words.slice(1), variables) ??
        notRun(word, [
          'EINVAL',
          'a .cmd or .bat file cannot be given an argument with a line break',
        ])
      );
    const [first = '', ...rest] = [
      ...(command.ownSession ? TAKE_TERMINAL : []),
      ...this.wrap(words, bounds),
    ];
    return { file: first, words: rest, verbatim: false };
  }

  async #wait(
    child: ChildProcess,
    word: string,
    keeper: Keeper,
    stopping: () => Promise<void> | undefined,
  ): Promise<Ending> {
    const ending = await new Promise<Ending>((resolve) => {
      child.on('exit', (exitCode, signal) => resolve({ exitCode, signal, leftovers: [] }));
      child.on(
        'error',
        (error: NodeJS.ErrnoException) =>
          child.pid === undefined && resolve(notRun(word, [error.code ?? '', reasonOf(error)])),
      );
    });
    if (stopping()) await stopping();
    else ending.leftovers = await keeper.clearUp();
    this.#ended = true;
    return ending;
  }

  launch(command: Command, bounds: Bounds): Promise<Omit<Running, 'watched'>> {
    const { cwd, stdio, ownSession, environment } = command;
    const variables = toVariables(environment, platform);
    const how = this.#resolve(command, variables, bounds);
    if (!('file' in how))
      return Promise.resolve({
        stdio: [null, null, null, null, null],
        signal() {},
        stop() {},
        ended: Promise.resolve(how),
      });

    const keeper = (this.#keeper = new Keeper(bounds.run, !ownSession));
    const child = spawn(how.file, how.words, {
      cwd,
      stdio,
      env: variables,
      detached: ownSession && !isWindows,
      windowsVerbatimArguments: how.verbatim,
    });
    keeper.follow(child);
    let stopping: Promise<void> | undefined;
    return Promise.resolve({
      stdio: child.stdio,
      signal: (name) => void keeper.pass(name, child),
      stop: () => void (stopping ??= keeper.endAll()),
      ended: this.#wait(child, how.file, keeper, () => stopping),
    });
  }

  /** Node would pass other bytes on than it was given. */
  check({ arguments: words, cwd, environment }: Command): void {
    const hint = "Only whatif's helper on Linux can pass on bytes that are not UTF-8.";
    const [word, variable] = [[...words, cwd].find(hasRawBytes), environment.find(hasRawBytes)];
    if (word !== undefined) refuse(`${quotePath(word)} is not UTF-8`, hint);
    if (variable !== undefined)
      refuse(
        `the variable ${quotePath(variable.slice(0, variable.indexOf('=')))} is not UTF-8`,
        hint,
      );
  }

  close(): void {
    this.#keeper?.close(this.#ended);
  }
}
