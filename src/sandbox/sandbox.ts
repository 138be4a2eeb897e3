// A sandbox's life: runs, then a commit or a discard, each under its lock.
import { WhatifError } from '../base/errors.js';
import { nameOf } from '../base/paths.js';
import type { Reporter } from '../base/progress.js';
import { quotePath, shellWord } from '../base/text/quote.js';
import type { MergeAttempt } from '../conflict/merge/index.js';
import type { Branched, BranchOptions } from '../git/branch/model.js';
import type { Change, ChangeSet } from '../tree/model.js';
import { type Choice, partition, partitionToDrop } from '../tree/select.js';
import { recover } from '../commit/journal/recover.js';
import type { Preview } from '../commit/plan/describe.js';
import { findSandbox, isInStore, type Kept, labelOf, nameIn } from '../store/catalog.js';
import type { Store } from '../store/home.js';
import { type Placement, placeSandbox } from '../store/placement.js';
import type { SandboxState } from '../store/state.js';
import { NO_TIMELINE, type Timeline } from '../store/timeline.js';
import { load, type StreamedSet } from '../tree/stream.js';
import type { JoinedOutcome } from './run/join.js';
import type { RunningSandbox } from './run/outer.js';
import type { CommitOptions, Committed } from './commit.js';
import type { Layer, LayerOptions } from './layers.js';
import { commandLine } from './invocation.js';
import { limitsOf } from './run/limits.js';
import { type Outcome, runIn, type RunOptions } from './run/run.js';
import { SandboxLock } from './sandbox-lock.js';
import { StoredSandbox } from './stored-sandbox.js';
import type * as Checkpoints from './checkpoints/kept.js';

export class Sandbox {
  readonly #stored: StoredSandbox;
  readonly #lock: SandboxLock;
  /** What `changes` gives after a `look`. */
  #view: StreamedSet | undefined;

  constructor(
    readonly store: Store,
    { directory, state }: Kept,
    private readonly reporter: Reporter = {},
  ) {
    this.#stored = new StoredSandbox(store, directory, state);
    this.#lock = new SandboxLock(this.#stored, this.label, reporter);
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

  /** Whether a command is running in it. */
  get isRunning(): boolean {
    if (!this.#lock.isHeld) this.#stored.reload();
    return this.#stored.isRunning;
  }

  /** Keeps other processes out while `action` lasts, so that what was reviewed is what is committed. */
  hold<T>(action: () => Promise<T>): Promise<T> {
    return this.#lock.hold(action);
  }

  #checkTrusted(): void {
    const { suspicion } = this.#stored;
    if (!suspicion) return;
    const event =
      suspicion === 'power cut'
        ? `the machine went down while the sandbox ${this.label} was in use`
        : `the disk failed to write the sandbox ${this.label}`;
    throw new WhatifError('REFUSED', `${event}, so its files may be incomplete`, {
      hint: `Discard it and run the command again, or look at it and use "whatif commit --force ${this.label}".`,
    });
  }

  /** As `stream`, with all changes in memory. From then on, that gives the very same ones. */
  async changes(): Promise<ChangeSet> {
    return load(await this.stream());
  }

  /**
   * Can be read while another process reviews the sandbox, but not while a command runs in it. A
   * long list stays on disk.
   */
  async stream(): Promise<StreamedSet> {
    if (this.#view) return this.#view;
    if (!this.#lock.isHeld) this.#stored.reload();
    const mustCatchUp = !this.#stored.loan && (this.state.running || (await this.#hasEdits()));
    return mustCatchUp ? this.#lock.work((stored) => stored.stream()) : this.#stored.stream();
  }

  /** Whether the frozen project has been edited, and nobody has the lock to take that in. */
  async #hasEdits(): Promise<boolean> {
    if (!this.state.frozen || this.#stored.isHeld) return false;
    return (await import('./frozen/take-in.js')).hasEdits(this.#stored);
  }

  /** Where an editor can open the frozen project. It needs no lock. */
  async projectPath(): Promise<string> {
    if (!this.#lock.isHeld) this.#stored.reload();
    return (await import('./frozen/project.js')).openForEditor(this.#stored, this.label);
  }

  /**
   * As `hold`, for a commit of some changes. In a frozen sandbox that works while a command runs,
   * which is paused for as long.
   */
  async holdForPart<T>(action: () => Promise<T>): Promise<T> {
    const loan = this.state.frozen && (await (await this.#running())?.look('lend'));
    return loan ? this.#lock.borrow(loan, action) : this.hold(action);
  }

  /** For an action that replaces the changes, which a frozen project must then show. */
  async #replacing<T>(action: () => Promise<T>): Promise<T> {
    if (!this.state.frozen) return action();
    return (await import('./run/in-step.js')).whileReplacing(this.#stored, this.reporter, action);
  }

  async #remove(): Promise<void> {
    if (this.state.frozen)
      await (await import('./frozen/project.js')).releaseProject(this.#stored, this.reporter);
    // A signal that came earlier may be the very reason to discard. `gc` removes what one leaves.
    const { signal, progress } = this.reporter;
    await this.#stored.remove({ signal: signal?.aborted ? undefined : signal, progress });
  }

  /** Undefined unless another process, or another handle, is running a command here. */
  async #running(): Promise<RunningSandbox | undefined> {
    if (this.#lock.isHeld || !this.isRunning) return undefined;
    const { RunningSandbox } = await import('./run/outer.js');
    return new RunningSandbox(this.#stored, this.reporter);
  }

  /**
   * Shows a sandbox that is only for that. Its changes are those of this moment, even while a
   * command runs, or with `since` those after that checkpoint.
   */
  async look<T>(since: number | undefined, show: (view: Sandbox) => Promise<T>): Promise<T> {
    const live = await (await this.#running())?.look();
    try {
      let set: StreamedSet = live?.set ?? (await this.stream());
      if (since !== undefined) {
        const { changesSince } = await import('./checkpoints/kept.js');
        set = await changesSince(this.#stored, since, set, this.reporter);
      }
      const state = { ...this.state, notes: live?.notes ?? this.state.notes };
      const view = new Sandbox(this.store, { directory: this.directory, state }, this.reporter);
      view.#view = set;
      return await show(view);
    } finally {
      live?.socket.destroy();
    }
  }

  /** Runs a command beside the one that is running. Undefined if none is. */
  async join(words: readonly string[], options: RunOptions): Promise<JoinedOutcome | undefined> {
    return (await this.#running())?.join(words, options);
  }

  /** Lets the running command reach one more peer, until it ends. */
  async allow(peer: string): Promise<void> {
    if (await (await this.#running())?.ask({ verb: 'allow', peer })) return;
    throw new WhatifError('NOT_FOUND', `no command is running in the sandbox ${this.label}`, {
      hint: `Give the next one --share ${quotePath(shellWord(peer))}.`,
    });
  }

  /** It needs no lock. */
  timeline(): Timeline {
    if (!this.#lock.isHeld) this.#stored.reload();
    return this.state.timeline ?? NO_TIMELINE;
  }

  #onCheckpoints<T>(action: (verbs: typeof Checkpoints) => Promise<T>): Promise<T> {
    return this.#lock.work(async (stored) => {
      this.#checkTrusted();
      await stored.recordBases();
      return action(await import('./checkpoints/kept.js'));
    });
  }

  /** Gives the new checkpoint's number. */
  async checkpoint(text: string): Promise<number> {
    const number = await (await this.#running())?.ask({ verb: 'checkpoint', text });
    return number ?? this.#onCheckpoints(({ checkpoint }) => checkpoint(this.#stored, text));
  }

  /** Without `to`, one step back. */
  async rewind(to?: number): Promise<Checkpoints.Rewound> {
    const rewound = await (await this.#running())?.ask({ verb: 'rewind', to });
    return (
      rewound ??
      this.#onCheckpoints(({ rewind }) =>
        this.#replacing(() => rewind(this.#stored, to, this.reporter)),
      )
    );
  }

  run(words: readonly string[], options: RunOptions): Promise<Outcome> {
    return this.#lock.work(async (stored) => {
      this.#checkTrusted();
      await this.#storeCheckpoints();
      const { timeline } = stored.state;
      const earlier = await stored.stream();
      const outcome = await runIn(stored, words, { ...this.reporter, ...options });
      if (!options.toCommit) await stored.recordBases();
      if (stored.state.lasting || stored.state.private?.agents.length) {
        const { checkpoint } = await import('./checkpoints/kept.js');
        const hasMadeNone = stored.state.timeline === timeline;
        await checkpoint(stored, commandLine(words), hasMadeNone ? earlier : undefined);
      }
      return outcome;
    });
  }

  /** Takes in the changes of other sandboxes, the highest first. They stay as they are. */
  absorb(layers: readonly Sandbox[], { merge }: Pick<LayerOptions, 'merge'> = {}): Promise<void> {
    if (layers.some(({ directory }) => directory === this.directory)) {
      throw new WhatifError('USAGE', 'a sandbox cannot lie on top of itself', {
        hint: 'Give -L and -N different sandboxes.',
      });
    }
    const isFirstMention = (layer: Sandbox, index: number): boolean =>
      layers.findIndex(({ directory }) => directory === layer.directory) === index;
    const distinct = layers.filter(isFirstMention);
    const copy = async (): Promise<void> => {
      for (const layer of distinct) layer.#checkTrusted();
      await this.#storeCheckpoints();
      const { absorb } = await import('./layers.js');
      await absorb(
        this.#stored,
        distinct.map((layer) => layer.#stored),
        { ...this.reporter, merge },
      );
    };
    const holdingAll = ([first, ...others]: readonly Sandbox[]): Promise<void> =>
      first ? first.hold(() => holdingAll(others)) : copy();
    return this.#lock.work(() => this.#replacing(() => holdingAll(distinct)));
  }

  /** For an empty sandbox: it gets a copy of these changes, as if their command had run in it. */
  adopt(layer: Layer): Promise<void> {
    return this.#lock.work(async (stored) => {
      await this.#storeCheckpoints();
      const { cwd, command } = layer.state;
      stored.write({ ...stored.state, cwd, command, exitCode: 0, time: Date.now(), layers: [] });
      const { absorb } = await import('./layers.js');
      await absorb(stored, [layer], this.reporter);
    });
  }

  /** What is not chosen stays in the sandbox. */
  commit(options: CommitOptions = {}): Promise<Committed> {
    return this.#lock.work(async (stored) => {
      if (!options.force) this.#checkTrusted();
      const { commitFrom } = await import('./commit.js');
      const committed = await commitFrom(stored, { ...this.reporter, ...options });
      if (committed.remaining > 0) {
        await stored.recordBases();
        await stored.flush();
      }
      return committed;
    });
  }

  /** Brings the work home as a git branch, also while a command runs. The sandbox stays as it is. */
  branch(
    { force, ...options }: BranchOptions & Pick<CommitOptions, 'force'>,
    choose: (set: ChangeSet) => Promise<Choice>,
  ): Promise<Branched> {
    const bring = (): Promise<Branched> =>
      this.look(undefined, async (view) => {
        if (!force) this.#checkTrusted();
        const { branchFrom } = await import('./branch.js');
        const set = await view.changes();
        const all = { signal: this.reporter.signal, ...options, ...(await choose(set)) };
        return branchFrom(view.state, set, this.label, all);
      });
    return this.isRunning ? bring() : this.hold(bring);
  }

  preview(options: CommitOptions = {}): Promise<Preview> {
    return this.#lock.work(async (stored) => {
      const { previewCommit } = await import('./commit.js');
      return previewCommit(stored, { ...this.reporter, ...options });
    });
  }

  /** Tries a three-way merge for each of the chosen changes that is in conflict. It changes nothing. */
  attemptMerges(choice: Choice = {}): Promise<MergeAttempt[]> {
    return this.#lock.work(async (stored) => {
      const { attemptMerges } = await import('../conflict/merge/index.js');
      const set = await stored.stream();
      return attemptMerges(set, partition(set, choice).chosen, this.reporter);
    });
  }

  /** Makes the sandbox outlast a power cut. */
  keep(): Promise<void> {
    return this.#lock.work(async (stored) => {
      await stored.recordBases();
      await stored.flush();
      await stored.tidy();
    });
  }

  /** Works on a full disk, and on a sandbox that cannot be read. */
  discard(): Promise<void> {
    return this.#lock.work(() => this.#remove(), false);
  }

  /** Call after a discard. Gives an empty sandbox with the same name or directory, and limits. */
  successor(): Sandbox {
    const { store, directory, state } = this;
    const name = nameIn(nameOf(directory));
    const inStore = state.lasting ? { name } : { stem: name === state.id ? undefined : name };
    const placement = isInStore(store, directory) ? inStore : { directory };
    const next = new Sandbox(store, placeSandbox(store, placement, state.cwd), this.reporter);
    next.#stored.write({ ...next.state, ...limitsOf(state) });
    return next;
  }

  /** Drops some changes, with all that cannot do without them. Gives how many are left. */
  drop(unwanted: (change: Change) => boolean): Promise<number> {
    const stored = this.#stored;
    const drop = async (): Promise<number> => {
      const set = await stored.stream();
      const changes = partitionToDrop(set, unwanted).left;
      if (changes.length === 0 && !stored.state.lasting) {
        await this.#remove();
        return 0;
      }
      await this.#storeCheckpoints();
      await stored.save({ ...set, changes });
      await stored.flush();
      await stored.tidy();
      return changes.length;
    };
    return this.#lock.work(() => this.#replacing(drop));
  }

  /** A checkpoint is copied only when the sandbox is about to change. Call this before it does. */
  async #storeCheckpoints(): Promise<void> {
    if (!this.#stored.state.timeline) return;
    const { storePending } = await import('./checkpoints/kept.js');
    await storePending(this.#stored, this.reporter);
  }
}
