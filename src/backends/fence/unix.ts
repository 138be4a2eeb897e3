// Starts a command, and keeps track of its processes, with Node alone: on macOS, and on Linux
// without the helper.
import { type ChildProcess, spawn } from 'node:child_process';
import { join } from 'node:path';
import { attempt, codeOf, reasonOf } from '../../base/errors.js';
import { environmentObject } from '../../base/platform/own-process.js';
import type { Command, Leftover } from '../backend.js';
import { type Family, marksIn, signalFamily } from '../family.js';
import { type Exit, notStarted, pollUntilEmpty, type ProcessTree } from './supervise.js';

// Tells a signal that went to whatif's whole process group, as Ctrl-C does, from one that went to
// whatif alone. A command in that group has got the first kind already, and must not get it twice.
// Node does not say who sent a signal. So a `cat` waits in the group, and dies of what reaches all.

interface Witness {
  child: ChildProcess;
  /** The signal that it has died of, if any. */
  ended: Promise<NodeJS.Signals | null>;
}

function startWitness(): Witness {
  // SIGQUIT must leave no core file.
  const child = spawn('/bin/sh', ['-c', 'ulimit -c 0; exec cat'], {
    stdio: ['pipe', 'ignore', 'ignore'],
    cwd: '/',
    env: {},
  });
  const ended = new Promise<NodeJS.Signals | null>((resolve) => {
    // Without a witness, each signal is passed on.
    child.on('error', () => resolve(null)).on('exit', (_, signal) => resolve(signal));
  });
  return { child, ended };
}

class GroupSignals {
  #witness = startWitness();

  /** Call when whatif gets a signal. A witness that has got it too dies before it reads again. */
  async reachedGroup(signal: NodeJS.Signals): Promise<boolean> {
    const { child, ended } = this.#witness;
    this.#witness = startWitness();
    child.stdin?.destroy();
    return (await ended) === signal;
  }

  close(): void {
    this.#witness.child.kill('SIGKILL');
  }
}

/** Set by the build: where `dist` is. */
declare const DIST: string;

const TERM_MS = 1000;
const KILL_MS = 5000;

/** A session's leader gets the terminal that it opens first. Here that is its stdout. */
const TAKE_TERMINAL = '{ terminal=$(tty <&9); } 9>&1 && true <> "$terminal"; exec "$@"';

/** Waits for the end of its input, then runs its arguments with the last line as one more. */
const AT_END_OF_INPUT = 'while IFS= read -r line; do last=$line; done; exec "$@" "$last"';

/**
 * Its input ends when whatif does, however that dies, and only then does it cost a Node.
 * It has a session of its own, to outlive a SIGKILL to whatif's process group.
 */
function startWatchdog(): ChildProcess {
  const program = [process.execPath, join(DIST, 'watchdog.cjs')];
  const watchdog = spawn('/bin/sh', ['-c', AT_END_OF_INPUT, 'whatif-watchdog', ...program], {
    stdio: ['pipe', 'ignore', 'ignore'],
    detached: true,
    cwd: '/',
    env: { ELECTRON_RUN_AS_NODE: '1' },
  });
  // Without it, whatif still ends the processes itself.
  watchdog.on('error', () => {});
  watchdog.stdin?.on('error', () => {});
  return watchdog;
}

export class UnixProcesses implements ProcessTree {
  readonly stdio: ChildProcess['stdio'];
  readonly exited: Promise<Exit>;
  readonly #child: ChildProcess;
  readonly #family: Family;
  readonly #watchdog = startWatchdog();
  /** Undefined if the command has a session of its own, where no signal of ours reaches it. */
  readonly #groupSignals: GroupSignals | undefined;
  #isOver = false;

  /** `words` are the program and its arguments; `run` is the run's directory. */
  constructor(words: readonly string[], command: Command, run: string) {
    const { cwd, stdio, ownSession, environment } = command;
    this.#family = { run, marks: marksIn(environment, run) };
    this.#setRoot(undefined);
    this.#groupSignals = ownSession ? undefined : new GroupSignals();

    const [program = '', ...rest] = ownSession
      ? ['/bin/sh', '-c', TAKE_TERMINAL, 'sh', ...words]
      : words;
    const env = environmentObject(environment);
    try {
      this.#child = spawn(program, rest, { cwd, stdio, env, detached: ownSession });
    } catch (error) {
      // Node throws some failures at once, such as arguments that are too long.
      this.close();
      throw error;
    }
    this.#setRoot(this.#child.pid);
    this.stdio = this.#child.stdio;
    this.exited = this.#exitOf(program);
  }

  get pid(): number | undefined {
    return this.#child.pid;
  }

  #setRoot(pid: number | undefined): void {
    this.#family.root = pid;
    this.#watchdog.stdin?.write(`${JSON.stringify(this.#family)}\n`);
  }

  #exitOf(program: string): Promise<Exit> {
    return new Promise((resolve) => {
      this.#child.on('exit', (exitCode, signal) => {
        this.#setRoot(undefined);
        resolve({ exitCode, signal });
      });
      this.#child.on('error', (error) => {
        // A child that runs reports an error only if a signal could not be sent.
        if (this.#child.pid === undefined)
          resolve(notStarted(program, codeOf(error) ?? '', reasonOf(error)));
      });
    });
  }

  list(): Promise<Leftover[]> {
    const members = signalFamily(this.#family);
    this.#isOver = members.length === 0 && this.#family.root === undefined;
    return Promise.resolve(members);
  }

  signal(name: NodeJS.Signals): void {
    const { root } = this.#family;
    if (root === undefined) return;
    if (this.#groupSignals) {
      void this.#groupSignals.reachedGroup(name).then((hasIt) => {
        if (!hasIt) this.#child.kill(name);
      });
    } else {
      // To its whole group, as a terminal would send it. The group may have ended just now.
      attempt(() => process.kill(-root, name));
    }
  }

  async endAll(): Promise<void> {
    if (this.#isOver) return;
    // A stopped process acts on SIGTERM only when it goes on.
    signalFamily(this.#family, 'SIGTERM', 'SIGCONT');
    let left = await pollUntilEmpty(TERM_MS, () => signalFamily(this.#family));
    if (left.length > 0)
      left = await pollUntilEmpty(KILL_MS, () => signalFamily(this.#family, 'SIGKILL'));
    this.#isOver = left.length === 0;
  }

  close(): void {
    this.#groupSignals?.close();
    if (this.#isOver) this.#watchdog.kill('SIGKILL');
    this.#watchdog.stdin?.end();
    this.#watchdog.unref();
  }
}
