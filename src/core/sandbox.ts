// A sandbox's life: runs, then a commit or a discard, each under its lock.
import { WhatifError } from '../base/errors.js';
import type { Reporter } from '../base/progress.js';
import type { Change, ChangeSet } from '../changes/model.js';
import { remainderWithout } from '../changes/select.js';
import { recover } from '../commit/journal/recover.js';
import type { Preview } from '../commit/plan/describe.js';
import {
  findSandbox,
  isInStore,
  type Kept,
  labelOf,
  type Placement,
  placeSandbox,
} from '../store/catalog.js';
import type { Store } from '../store/home.js';
import { acquire, holderOf, type Release } from '../store/lock.js';
import { lockDirectory, type SandboxState } from '../store/state.js';
import { quotePath, shellWord } from '../text/quote.js';
import { commitFrom, type CommitOptions, type Committed, previewCommit } from './commit.js';
import { absorb } from './layers.js';
import { type Outcome, runIn, type RunOptions, salvage } from './run/run.js';
import { StoredSandbox } from './stored-sandbox.js';

// Long enough for two who asked at the same moment to settle it.
const PATIENCE_MS = 200;

export class Sandbox {
  readonly #stored: StoredSandbox;
  #release: Release | undefined;
  #holds = 0;
  #working = false;

  constructor(
    readonly store: Store,
    { directory, state }: Kept,
    private readonly reporter: Reporter = {},
  ) {
    this.#stored = new StoredSandbox(store, directory, state);
  }

  /** A new one, or the one that the placement already holds. */
  static async create(
    store: Store,
    placement: Placement,
    cwd: string,
    reporter: Reporter = {},
  ): Promise<Sandbox> {
    await recover(store, reporter);
    return new Sandbox(store, placeSandbox(store, placement, cwd), reporter);
  }

  /** By path, name or id. Without one, the latest that was kept from `cwd`. */
  static async open(
    store: Store,
    reference: string | undefined,
    cwd: string,
    reporter: Reporter = {},
  ): Promise<Sandbox> {
    await recover(store, reporter);
    return new Sandbox(store, findSandbox(store, reference, cwd), reporter);
  }

  get directory(): string {
    return this.#stored.directory;
  }

  get state(): Readonly<SandboxState> {
    return this.#stored.state;
  }

  /** False after a whole commit or a discard. */
  get exists(): boolean {
    return this.#stored.exists;
  }

  /** What to type to mean this sandbox. */
  get label(): string {
    return isInStore(this.store, this.directory)
      ? labelOf(this.store, this.#stored)
      : quotePath(shellWord(this.directory));
  }

  #busy(): WhatifError {
    const holder = holderOf(lockDirectory(this.directory)) ?? 'unknown';
    return new WhatifError('BUSY', `the sandbox ${this.label} is in use by process ${holder}`, {
      hint: 'Wait for that to end, or use another sandbox.',
    });
  }

  /** Keeps other processes out while `action` lasts, so that what was reviewed is what is committed. */
  hold<T>(action: () => Promise<T>): Promise<T> {
    return this.#hold(action, true);
  }

  async #hold<T>(action: () => Promise<T>, needsChanges: boolean): Promise<T> {
    try {
      if (this.#holds++ === 0) {
        this.#stored.reload();
        this.#release = await acquire(lockDirectory(this.directory), PATIENCE_MS);
        if (!this.#release) throw this.#busy();
        await recover(this.store, this.reporter);
        this.#stored.reload();
        if (needsChanges) await salvage(this.#stored, this.reporter);
      }
      return await action();
    } finally {
      if (--this.#holds === 0) this.#release?.();
    }
  }

  async #work<T>(action: (stored: StoredSandbox) => Promise<T>, needsChanges = true): Promise<T> {
    if (this.#working) throw this.#busy();
    this.#working = true;
    try {
      return await this.#hold(() => action(this.#stored), needsChanges);
    } finally {
      this.#working = false;
    }
  }

  #checkTrusted(): void {
    if (!this.#stored.isSuspect) return;
    const hint = `Discard it and run the command again, or look at it and use "whatif commit --force ${this.label}".`;
    throw new WhatifError(
      'REFUSED',
      `the machine went down while the sandbox ${this.label} was in use, so its files may be incomplete`,
      { hint },
    );
  }

  /** Can be read while another process reviews the sandbox, but not while a command runs in it. */
  changes(): Promise<ChangeSet> {
    if (this.#holds === 0) this.#stored.reload();
    return this.state.running ? this.#work((stored) => stored.changes()) : this.#stored.changes();
  }

  run(words: readonly string[], options: RunOptions): Promise<Outcome> {
    return this.#work((stored) => {
      this.#checkTrusted();
      return runIn(stored, words, { ...this.reporter, ...options });
    });
  }

  /** Takes in the changes of other sandboxes, the highest first. They stay as they are. */
  absorb(layers: readonly Sandbox[]): Promise<void> {
    if (layers.some(({ directory }) => directory === this.directory))
      throw new WhatifError('USAGE', 'a sandbox cannot lie on top of itself', {
        hint: 'Give -L and -N different sandboxes.',
      });
    const distinct = layers.filter(
      (layer, index) =>
        layers.findIndex(({ directory }) => directory === layer.directory) === index,
    );
    const copy = (): Promise<void> => {
      for (const layer of distinct) layer.#checkTrusted();
      return absorb(
        this.#stored,
        distinct.map((layer) => layer.#stored),
        this.reporter,
      );
    };
    return this.#work(distinct.reduce((inner, layer) => () => layer.hold(inner), copy));
  }

  /** What is not chosen stays in the sandbox. */
  commit(options: CommitOptions = {}): Promise<Committed> {
    return this.#work(async (stored) => {
      if (!options.force) this.#checkTrusted();
      const committed = await commitFrom(stored, { ...this.reporter, ...options });
      if (committed.remaining > 0) await stored.flush();
      return committed;
    });
  }

  preview(options: CommitOptions = {}): Promise<Preview> {
    return this.#work((stored) => previewCommit(stored, { ...this.reporter, ...options }));
  }

  /** Makes the sandbox outlast a power cut. */
  keep(): Promise<void> {
    return this.#work(async (stored) => {
      await stored.tidy();
      await stored.flush();
    });
  }

  /** Works on a full disk, and on a sandbox that cannot be read. */
  discard(): Promise<void> {
    return this.#work((stored) => stored.remove(), false);
  }

  /** Drops some changes, with all that cannot do without them. Gives how many are left. */
  drop(unwanted: (change: Change) => boolean): Promise<number> {
    return this.#work(async (stored) => {
      const set = await stored.changes();
      const changes = remainderWithout(set.changes, unwanted);
      if (changes.length === 0 && !stored.state.lasting) return stored.remove().then(() => 0);
      await stored.save({ ...set, changes });
      await stored.flush();
      await stored.tidy();
      return changes.length;
    });
  }
}
