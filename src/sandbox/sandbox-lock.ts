// Keeps other processes out of a sandbox. Whoever takes the lock first clears up after a whatif that
// was killed, and takes in what an editor has saved in a frozen project.
import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { describe, WhatifError } from '../base/errors.js';
import { removeTree } from '../base/fs/batch.js';
import { newId } from '../base/ids.js';
import { raw } from '../base/text/bytes.js';
import type { Reporter } from '../base/progress.js';
import { recover } from '../commit/journal/recover.js';
import { acquire, holderOf, type Release } from '../store/lock.js';
import { lockDirectory, runName } from '../store/state.js';
import type { Look } from './run/outer.js';
import { salvage } from './run/run.js';
import type { StoredSandbox } from './stored-sandbox.js';

// Long enough for two who asked at the same moment to settle it.
const PATIENCE_MS = 200;

export class SandboxLock {
  #release: Release | undefined;
  #holds = 0;
  #working = false;

  /** `label` is what to call the sandbox in a message. */
  constructor(
    private readonly stored: StoredSandbox,
    private readonly label: string,
    private readonly reporter: Reporter,
  ) {}

  /** By this very object. */
  get isHeld(): boolean {
    return this.#holds > 0;
  }

  /** Holds can be nested. Without `needsChanges`, a run that was cut off is left unread. */
  async hold<T>(action: () => Promise<T>, needsChanges = true): Promise<T> {
    this.#holds += 1;
    try {
      if (this.#holds === 1) await this.#take(needsChanges);
      if (needsChanges) await this.#followHost();
      return await action();
    } finally {
      this.#holds -= 1;
      if (this.#holds === 0) this.#release?.();
    }
  }

  /** As `hold`, with the lock of the whatif that runs a command here. It has lent us `look`. */
  async borrow<T>(look: Look, action: () => Promise<T>): Promise<T> {
    const { stored } = this;
    this.#holds += 1;
    try {
      stored.reload();
      (await import('./frozen/project.js')).reloadProject(stored);
      const folder = join(runName(stored.state.running?.run ?? 0), `part-${newId()}`);
      mkdirSync(raw(join(stored.directory, folder)), 0o700);
      stored.loan = { set: look.set, folder };
      const result = await action();
      // After a failure, a rollback may still need it. It goes with the run.
      await removeTree(join(stored.directory, folder));
      return result;
    } finally {
      this.#holds -= 1;
      stored.loan = undefined;
      look.socket.destroy();
    }
  }

  /** Holds the sandbox for one action, which must be the only one of this process too. */
  async work<T>(action: (stored: StoredSandbox) => Promise<T>, needsChanges = true): Promise<T> {
    if (this.#working) throw this.#busy();
    this.#working = true;
    try {
      return await this.hold(() => action(this.stored), needsChanges);
    } finally {
      this.#working = false;
    }
  }

  async #take(needsChanges: boolean): Promise<void> {
    const { stored, reporter } = this;
    // Before, since a sandbox that is gone has no lock, and after, since its holder may have
    // changed it.
    stored.reload();
    this.#release = await acquire(lockDirectory(stored.directory), PATIENCE_MS);
    if (!this.#release) throw this.#busy();
    await recover(stored.store, reporter);
    stored.reload();
    if (needsChanges) {
      await salvage(stored, reporter);
      if (stored.state.frozen) await (await import('./run/in-step.js')).catchUp(stored, reporter);
      return;
    }
    // An agent's login and conversations outlast a discard, even after a kill.
    if (!stored.state.private?.agents.length) return;
    await salvage(stored, reporter).catch((error: unknown) =>
      reporter.notice?.(`the agent's last conversation could not be saved: ${describe(error)}`),
    );
  }

  async #followHost(): Promise<void> {
    const { private: rules, count, running } = this.stored.state;
    if (!rules?.agents.length || count === 0 || running || this.stored.suspicion) return;
    await (await import('./agent/state.js')).followHost(this.stored);
  }

  #busy(): WhatifError {
    const { stored, label } = this;
    const holder = holderOf(lockDirectory(stored.directory)) ?? 'unknown';
    const { running, frozen } = stored.state;
    const part = frozen ? `. To take a part now: whatif commit ${label} -- PATH...` : '';
    const beside = running ? ` To run beside it: whatif --join ${label}${part}` : '';
    return new WhatifError('BUSY', `the sandbox ${label} is in use by process ${holder}`, {
      hint: `Wait for that to end, or use another sandbox.${beside}`,
    });
  }
}
