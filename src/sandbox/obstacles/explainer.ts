// Turns the obstacles of one run into notes. Those of a command that goes on are also told at once.
import { spawnSync } from 'node:child_process';
import { isatty } from 'node:tty';
import type { Job, Obstacle } from '../../backends/backend.js';
import { describe } from '../../base/errors.js';
import { becomesRoot } from '../../base/platform/user.js';
import { Differences } from './differences.js';
import type { Explained } from './index.js';
import { explainLocks, type LockAttempt } from './locks.js';
import { explainUnprivileged } from './privileges.js';
import { explainSocket } from './sockets.js';

/** A command that ends sooner has its notes shown only once, after its own output. */
const TELL_AFTER_MS = 1500;

/** A line would spoil the screen of a program that has put the terminal into raw mode. */
function isTerminalFree(): boolean {
  if (!isatty(2)) return false;
  const { stdout } = spawnSync('stty', ['-a'], { stdio: [2, 'pipe', 'ignore'], encoding: 'utf8' });
  return /\sicanon\b/.test(stdout ?? '');
}

export class Explainer {
  readonly #notes = new Set<string>();
  readonly #timers: NodeJS.Timeout[] = [];
  /** The files that the command has locked, and how many of them were checked on the host. */
  readonly #locks: LockAttempt[] = [];
  #checkedLocks = 0;
  readonly #differences = new Differences();
  #refusedElevation: string | undefined;
  #work = Promise.resolve();

  constructor(private readonly job: Job) {}

  add(obstacle: Obstacle): void {
    if (obstacle.event === 'locking') {
      this.#locks.push(obstacle);
      this.#queue(() => this.#checkLocks());
    } else if (obstacle.event === 'difference') {
      for (const note of this.#differences.explain(obstacle)) this.#note(note);
    } else if (obstacle.event === 'unreached') {
      this.#queue(() => explainSocket(obstacle.path, this.job));
    } else {
      if (becomesRoot(obstacle.path)) this.#refusedElevation ??= obstacle.path;
      this.#queue(() => explainUnprivileged(obstacle.path));
    }
  }

  async finish(): Promise<Explained> {
    // The host may have taken a lock since the command first did.
    this.#queue(() => {
      this.#checkedLocks = 0;
      return this.#checkLocks();
    });
    await this.#work;
    for (const timer of this.#timers) clearTimeout(timer);
    return {
      notes: [...this.#notes, ...this.#differences.untold()],
      refusedElevation: this.#refusedElevation,
    };
  }

  /** All that have come since the last check, in one batch. */
  #checkLocks(): Promise<string[]> {
    const fresh = this.#locks.slice(this.#checkedLocks);
    this.#checkedLocks = this.#locks.length;
    return explainLocks(fresh, this.job);
  }

  /** A failure to explain must not cost the run its changes, so it becomes a note too. */
  #queue(explain: () => string[] | Promise<string[]>): void {
    this.#work = this.#work
      .then(explain)
      .catch((error) => [`what the sandbox refused could not be looked into: ${describe(error)}`])
      .then((notes) => notes.forEach((note) => this.#note(note)));
  }

  #note(note: string): void {
    if (this.#notes.has(note)) return;
    this.#notes.add(note);
    const tell = (): void => {
      if (isTerminalFree()) this.job.reporter.notice?.(note);
    };
    if (this.job.command.stdio[2] === 2) this.#timers.push(setTimeout(tell, TELL_AFTER_MS).unref());
  }
}
