// Sees a command through to its end where no helper is its parent, and leaves no process behind.
// How its processes are found and ended is up to the platform: unix.ts and windows/start.ts.
import type { ChildProcess } from 'node:child_process';
import { EventEmitter, once } from 'node:events';
import { sleep } from '../../base/progress.js';
import type { Ending, Leftover, Running } from '../backend.js';
import { whyNotRun } from '../reports.js';

/** Most of what outlives a command ends by then. */
const LINGER_MS = 100;
const POLL_MS = 20;

export type Exit = Omit<Ending, 'leftovers'>;

/** A command that has been started, with all the processes that it starts. */
export interface ProcessTree {
  stdio: ChildProcess['stdio'];
  /** Of the command's own process, where processes can be paused. */
  pid?: number | undefined;
  /** Resolves when the command's own process has ended. */
  exited: Promise<Exit>;
  /** Those that run now. */
  list(): Promise<Leftover[]>;
  signal(name: NodeJS.Signals): void;
  /** Resolves when none is left. */
  endAll(): Promise<void>;
  /** Lets go. Whatever still runs is killed, as it is if whatif itself is killed. */
  close(): void;
}

/** With a shell's exit statuses. */
export const notStarted = (program: string, code: string, reason: string): Exit => ({
  exitCode: code === 'ENOENT' ? 127 : 126,
  signal: null,
  notRun: whyNotRun(program, [code, reason]),
});

/** Calls `list` until it is empty or the time is up, and gives its last result. */
export async function pollUntilEmpty<T>(
  limitMs: number,
  list: () => T[] | Promise<T[]>,
): Promise<T[]> {
  const deadline = Date.now() + limitMs;
  let left = await list();
  while (left.length > 0 && Date.now() < deadline) {
    await sleep(POLL_MS);
    left = await list();
  }
  return left;
}

export function supervise(tree: ProcessTree): Omit<Running, 'watched'> {
  let stopping: Promise<void> | undefined;

  const outliving = new EventEmitter();

  /** Gives those that are there when `stop` comes. */
  async function waitForLeftovers({ signal }: Exit): Promise<Leftover[]> {
    let left = await pollUntilEmpty(LINGER_MS, () => tree.list());
    if (left.length === 0 || signal) return left;
    outliving.emit('outlived');
    while (left.length > 0 && !stopping) {
      left = await tree.list();
      await sleep(LINGER_MS);
    }
    return left;
  }

  async function finish(): Promise<Ending> {
    const exit = await tree.exited;
    // What is ended on request has not been left behind.
    const leftovers = stopping ? [] : await waitForLeftovers(exit);
    await (stopping ?? tree.endAll());
    return { ...exit, leftovers: leftovers.map(({ name }) => name) };
  }

  return {
    stdio: tree.stdio,
    commandPid: tree.pid,
    signal: (name) => tree.signal(name),
    stop() {
      stopping ??= tree.endAll();
    },
    outlived: once(outliving, 'outlived').then(() => () => tree.list()),
    ended: finish(),
  };
}
