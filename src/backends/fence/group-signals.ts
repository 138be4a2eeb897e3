// Tells a signal that went to whatif's whole process group, as Ctrl-C does, from one that went to
// whatif alone. A command in that group has got the first kind already, and must not get it twice.
// Node does not say who sent a signal. So a `cat` waits in the group, and dies of what reaches all.
import { type ChildProcess, spawn } from 'node:child_process';
import { sleep } from '../../base/progress.js';

/** How far apart we may hear of a signal and of the death that it has caused. */
const SAME_SIGNAL_MS = 100;

export class GroupSignals {
  #witness: ChildProcess | undefined;
  #lastSeen: { signal: NodeJS.Signals; at: number } | undefined;

  constructor() {
    this.#startWitness();
  }

  #startWitness(): void {
    // SIGQUIT must leave no core file.
    const witness = spawn('/bin/sh', ['-c', 'ulimit -c 0; exec cat'], {
      stdio: ['pipe', 'ignore', 'ignore'],
      cwd: '/',
      env: {},
    });
    // Without a witness, each signal is passed on.
    witness.on('error', () => {});
    witness.on('exit', (_, signal) => {
      if (signal === null || this.#witness !== witness) return;
      this.#lastSeen = { signal, at: Date.now() };
      this.#startWitness();
    });
    this.#witness = witness;
  }

  /** Call when whatif gets a signal. */
  async reachedGroup(signal: NodeJS.Signals): Promise<boolean> {
    const received = Date.now();
    await sleep(SAME_SIGNAL_MS);
    return this.#lastSeen?.signal === signal && this.#lastSeen.at >= received - SAME_SIGNAL_MS;
  }

  close(): void {
    this.#witness?.kill('SIGKILL');
    this.#witness = undefined;
  }
}
