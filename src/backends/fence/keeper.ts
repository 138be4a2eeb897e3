// Sees to it, with Node alone, that a command gets each signal once and leaves no process behind.
import * as childProcesses from 'node:child_process';
import * as fs from 'node:fs';
import { sep } from 'node:path';
import { attempt } from '../../base/errors.js';
import { sleep } from '../../base/progress.js';
import { isWindows, platform } from '../../platform/index.js';
import {
  type Family,
  listProcesses,
  pickFamily,
  type Process,
  signalEach,
  watchdogScript,
} from './family.js';

// Lets the `tee` of `cmd > >(tee log)` finish.
const LINGER_MS = 100;
const TERM_MS = 1000;
const KILL_MS = 5000;
const POLL_MS = 20;
const SAME_SIGNAL_MS = 100;
// The clock that stamps a new process on Windows moves in steps.
const CLOCK_SLACK_MS = 50;

export class Keeper {
  readonly #family: Family;
  /** In a session of its own, to outlive a SIGKILL to whatif's process group. */
  readonly #watchdog: childProcesses.ChildProcess;
  /** In our process group, where it dies of any signal that went to the whole group. */
  #witness: childProcesses.ChildProcess | undefined;
  #seen: { signal: NodeJS.Signals | null; at: number } | undefined;

  /** `inOurGroup`: the command gets what the terminal sends to whatif. */
  constructor(
    run: string,
    private readonly inOurGroup: boolean,
  ) {
    this.#family = { run, root: 0, since: Date.now() - CLOCK_SLACK_MS };
    const env = { SystemRoot: process.env.SystemRoot, ELECTRON_RUN_AS_NODE: '1' };
    this.#watchdog = childProcesses.spawn(process.execPath, ['-e', watchdogScript()], {
      stdio: ['pipe', 'ignore', 'ignore'],
      detached: true,
      windowsHide: true,
      cwd: sep,
      env,
    });
    this.#watchdog.on('error', () => {}).stdin?.on('error', () => {});
    this.#tell({});
    if (inOurGroup && !isWindows) this.#callWitness();
  }

  #tell(update: Partial<Family>): void {
    this.#watchdog.stdin?.write(`${JSON.stringify(Object.assign(this.#family, update))}\n`);
  }

  #callWitness(): void {
    const witness = (this.#witness = childProcesses.spawn(
      '/bin/sh',
      ['-c', 'ulimit -c 0; exec cat'],
      { stdio: ['pipe', 'ignore', 'ignore'], cwd: sep, env: {} },
    ));
    witness
      .on('error', () => {})
      .on('exit', (_, signal) => {
        this.#seen = { signal, at: Date.now() };
        if (signal && this.#witness) this.#callWitness();
      });
  }

  follow(child: childProcesses.ChildProcess): void {
    this.#tell({ root: child.pid ?? 0 });
    child.on('exit', () => this.#tell(isWindows ? { until: Date.now() } : { root: 0 }));
  }

  /** On Windows, Ctrl-C reaches all that share the console, and any other signal can only end a process. */
  async pass(signal: NodeJS.Signals, child: childProcesses.ChildProcess): Promise<void> {
    if (isWindows) return signal === 'SIGINT' ? undefined : this.endAll();
    // In a session of its own, nobody else sends it to the command's whole group.
    if (!this.inOurGroup)
      return void attempt(() => this.#family.root > 0 && process.kill(-this.#family.root, signal));
    const sent = Date.now();
    await sleep(SAME_SIGNAL_MS);
    if (this.#seen?.signal !== signal || this.#seen.at < sent - SAME_SIGNAL_MS) child.kill(signal);
  }

  #members(): Process[] {
    return pickFamily(listProcesses(this.#family, platform, fs, childProcesses), this.#family);
  }

  /** Gives those that are left when the time is up. */
  async #outwait(limit: number, signal?: NodeJS.Signals): Promise<Process[]> {
    for (const deadline = Date.now() + limit; ; await sleep(POLL_MS)) {
      const left = this.#members();
      if (left.length === 0 || Date.now() >= deadline) return left;
      if (signal) signalEach(left, signal);
    }
  }

  async endAll(members = this.#members()): Promise<void> {
    if (members.length === 0) return;
    signalEach(members, 'SIGTERM');
    if (!isWindows) signalEach(members, 'SIGCONT');
    if ((await this.#outwait(TERM_MS)).length > 0) await this.#outwait(KILL_MS, 'SIGKILL');
  }

  /** Call when the command has ended. Gives the names of the processes that had to be ended. */
  async clearUp(): Promise<string[]> {
    const left = await this.#outwait(LINGER_MS);
    await this.endAll(left);
    return left.map(({ name }) => name);
  }

  /** Unless all has `ended`, the watchdog ends it. */
  close(ended: boolean): void {
    const witness = this.#witness;
    this.#witness = undefined;
    witness?.kill('SIGKILL');
    if (ended) this.#watchdog.kill('SIGKILL');
    this.#watchdog.stdin?.end();
    this.#watchdog.unref();
  }
}
