// One sandbox's state and change set, kept in step with the disk.
// Whoever changes them holds the sandbox's lock.
import { existsSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { WhatifError } from '../base/errors.js';
import { ancestorsOf, isBelow, parentOf } from '../base/paths.js';
import { removeTrees } from '../base/fs/batch.js';
import { Flush, flushDirectorySync, isFailedFlush } from '../base/fs/flush.js';
import { listNames } from '../base/fs/names.js';
import { bootId } from '../base/platform/identity.js';
import { raw } from '../base/text/bytes.js';
import { quotePath } from '../base/text/quote.js';
import { isAborted, type ProgressMonitor } from '../base/progress.js';
import { hasHostSource, sourceOf, toFlush } from '../tree/model.js';
import { openSources } from '../tree/sources.js';
import { isInStore, sandboxAt } from '../store/catalog.js';
import { Store } from '../store/home.js';
import { holderOf } from '../store/lock.js';
import {
  changeFilesIn,
  draftChanges,
  isSandboxEntry,
  loadChanges,
  removeLeftovers,
} from '../store/contents.js';
import {
  changesFile,
  flushFailedFile,
  lockDirectory,
  type SandboxState,
  stateFile,
  writeState,
} from '../store/state.js';
import { indexOf, type StreamedSet } from '../tree/stream.js';

/** What to remove for a sandbox to be gone. A directory of the user's stays, empty. */
export function sandboxRemoval(store: Store, directory: string): string[] {
  // First the files that make it a sandbox, so that a half-removed one is never offered.
  const essential = [stateFile(directory), ...changeFilesIn(directory)];
  if (isInStore(store, directory)) return [...essential, directory];
  const entries = listNames(directory).filter(isSandboxEntry);
  return [...essential, ...entries.map((name) => join(directory, name))];
}

export class StoredSandbox {
  /**
   * Whether nothing can have touched the sources since the scan read them: that was just now,
   * under the lock that we still hold.
   */
  isFresh = false;
  /**
   * Set while the whatif that runs a command here has lent us the sandbox: its changes of this
   * moment, and a folder in it for our own files.
   */
  loan: { set: StreamedSet; folder: string } | undefined;
  #cached: { revision: number; set: StreamedSet } | undefined;

  constructor(
    readonly store: Store,
    readonly directory: string,
    public state: SandboxState,
  ) {}

  get exists(): boolean {
    return existsSync(raw(stateFile(this.directory)));
  }

  /** Whether a command is running in it, by the state as it was last read. */
  get isRunning(): boolean {
    return this.state.running !== undefined && this.isHeld;
  }

  /** Whether any process has its lock, this one too. */
  get isHeld(): boolean {
    return holderOf(lockDirectory(this.directory)) !== undefined;
  }

  /** Another process may have used the sandbox since we last looked. */
  reload(): void {
    this.isFresh = false;
    const state = sandboxAt(this.store, this.directory)?.state;
    if (state?.id !== this.state.id) {
      throw new WhatifError('NOT_FOUND', `the sandbox ${quotePath(this.directory)} is gone`, {
        hint: 'It has been committed or discarded.',
      });
    }
    this.state = state;
  }

  /** For all that can go through the changes in order. A long list stays on disk. */
  async stream(): Promise<StreamedSet> {
    if (this.loan) return this.loan.set;
    const { revision } = this.state;
    if (this.#cached?.revision !== revision) {
      this.#cached = { revision, set: await loadChanges(this.directory, this.state) };
    }
    this.#cached.set.restorations = this.store.at('restored');
    return this.#cached.set;
  }

  write(state: SandboxState): void {
    writeState(this.directory, state);
    // What follows may take the files of the earlier state apart.
    if (state.wasKept) flushDirectorySync(this.directory);
    this.state = state;
  }

  /**
   * Makes `set` the sandbox's change set. Its new versions may not outlast a power cut until
   * `flush`.
   */
  async save(set: StreamedSet, state: SandboxState = this.state): Promise<void> {
    this.isFresh = false;
    const { next, saved } = await draftChanges(state, set);
    const hasFiles = next.count > 0 || next.frozen;
    next.unflushedBoot = hasFiles ? (next.unflushedBoot ?? bootId()) : undefined;
    if (next.wasKept && next.count > 0) {
      await new Flush().add([changesFile(this.directory, next)]).run();
    }
    this.write(next);
    this.#cached = { revision: next.revision, set: { ...set, changes: saved } };
    await openSources(set);
  }

  /** Notes what the changed files held, while the host may still have it. It cannot be put off. */
  async recordBases(): Promise<void> {
    if (this.state.count === 0 || this.suspicion || this.loan) return;
    const set = await this.stream();
    if (!indexOf(set.changes).some(({ before }) => before?.type === 'file')) return;
    const { recordBases } = await import('../conflict/bases.js');
    const changes = await recordBases(set);
    if (changes) await this.save({ ...set, changes });
  }

  tidy(): Promise<void> {
    return removeLeftovers(this.directory, this.state);
  }

  /** What has happened that may have damaged the sandbox's files, if anything has. */
  get suspicion(): 'power cut' | 'failed flush' | undefined {
    if (existsSync(raw(flushFailedFile(this.directory)))) return 'failed flush';
    const { unflushedBoot } = this.state;
    // A boot's id is empty where it cannot be known.
    const isOtherBoot = unflushedBoot && bootId() && unflushedBoot !== bootId();
    return isOtherBoot ? 'power cut' : undefined;
  }

  /** The kernel reports a failed flush only once, so the next try would seem to succeed. */
  async markingFailedFlush<T>(action: () => Promise<T>): Promise<T> {
    try {
      return await action();
    } catch (error) {
      if (isFailedFlush(error) && this.exists)
        writeFileSync(raw(flushFailedFile(this.directory)), '');
      throw error;
    }
  }

  /** Makes the sandbox outlast a power cut. */
  async flush(): Promise<void> {
    const isOnDisk = this.state.wasKept && this.state.unflushedBoot === undefined;
    if (isOnDisk || this.suspicion || this.loan) return;
    const flush = new Flush().add(this.#filesToFlush(await this.stream()));
    if (this.state.frozen) flush.addAll();
    await this.markingFailedFlush(() => flush.addFilesystems([this.directory]).run());
    this.write({ ...this.state, unflushedBoot: undefined, wasKept: true });
  }

  *#filesToFlush(set: StreamedSet): Generator<string> {
    const { store, directory, state } = this;
    yield* [directory, parentOf(directory), store.path];
    if (!isInStore(store, directory))
      yield* [store.at('elsewhere'), store.at('elsewhere', state.id)];
    if (state.count > 0) yield changesFile(directory, state);

    for (const change of set.changes) {
      if (change.source === undefined || hasHostSource(change)) continue;
      yield* toFlush([change], () => sourceOf(set, change));
      for (const folder of ancestorsOf(sourceOf(set, change))) {
        if (!isBelow(folder, directory)) break;
        yield folder;
      }
    }
  }

  async remove(monitor?: ProgressMonitor): Promise<void> {
    const { store, directory, state } = this;
    await removeTrees(sandboxRemoval(store, directory), monitor).catch((cause: unknown) => {
      if (!isAborted(cause) || this.exists) throw cause;
      const hint = isInStore(store, directory) ? 'A later "whatif gc" removes them.' : undefined;
      const message = 'interrupted: the sandbox is discarded, but some of its files are left';
      throw new WhatifError('ABORTED', message, { hint, cause });
    });
    if (!isInStore(store, directory)) rmSync(raw(store.at('elsewhere', state.id)), { force: true });
  }
}
