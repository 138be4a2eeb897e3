// One sandbox's state and change set, kept in step with the disk. Whoever changes them holds the sandbox's lock.
import { existsSync, rmSync } from 'node:fs';
import { WhatifError } from '../base/errors.js';
import { parentOf } from '../base/paths.js';
import { type ChangeSet, sourceOf, toFlush } from '../changes/model.js';
import { openSources } from '../changes/sources.js';
import type { Cleanup } from '../commit/journal/journal.js';
import { perform } from '../fs/batch.js';
import { Flush } from '../fs/flush.js';
import { bootId } from '../platform/own-process.js';
import { isInStore } from '../store/catalog.js';
import type { Store } from '../store/home.js';
import {
  changesFile,
  draftChanges,
  leftovers,
  loadChanges,
  lockDirectory,
  readState,
  removeLeftovers,
  type SandboxState,
  stateFile,
  writeState,
} from '../store/state.js';
import { raw } from '../text/bytes.js';
import { quotePath } from '../text/quote.js';

export class StoredSandbox {
  /** Whether nothing can have touched the sources since the scan read their stat: that was just now, under the lock that we still hold. */
  isFresh = false;
  #cached: { revision: number; set: ChangeSet } | undefined;

  constructor(
    readonly store: Store,
    readonly directory: string,
    public state: SandboxState,
  ) {}

  get exists(): boolean {
    return existsSync(raw(stateFile(this.directory)));
  }

  /** Another process may have used the sandbox since we last looked. */
  reload(): void {
    this.isFresh = false;
    const state = readState(this.directory);
    if (state?.id !== this.state.id)
      throw new WhatifError('NOT_FOUND', `the sandbox ${quotePath(this.directory)} is gone`, {
        hint: 'It has been committed or discarded.',
      });
    this.state = state;
  }

  async changes(): Promise<ChangeSet> {
    const { revision } = this.state;
    if (this.#cached?.revision !== revision)
      this.#cached = { revision, set: await loadChanges(this.directory, this.state) };
    this.#cached.set.restorations = this.store.at('restored');
    return this.#cached.set;
  }

  write(state: SandboxState, durable = false): void {
    writeState(this.directory, state, durable);
    this.state = state;
  }

  /** Makes `set` the sandbox's change set. It may not outlast a power cut until `flush`. */
  async save(set: ChangeSet, state: SandboxState = this.state): Promise<void> {
    this.isFresh = false;
    const next = await draftChanges(state, set);
    this.write({
      ...next,
      unflushedBoot: next.count > 0 ? (next.unflushedBoot ?? bootId()) : undefined,
    });
    this.#cached = { revision: next.revision, set };
    await openSources(set);
  }

  tidy(): Promise<void> {
    return removeLeftovers(this.directory, this.state);
  }

  /** Whether the machine went down while the sandbox had data that was not on the disk yet. */
  get isSuspect(): boolean {
    return this.state.unflushedBoot !== undefined && this.state.unflushedBoot !== bootId();
  }

  async flush(): Promise<void> {
    if (this.state.unflushedBoot === undefined || this.isSuspect) return;
    const set = await this.changes();
    const sourced = set.changes.filter((change) => change.source !== undefined);
    const folders = function* (): Generator<string> {
      for (const change of sourced) yield parentOf(sourceOf(set, change));
    };
    const files = toFlush(sourced, (change) => sourceOf(set, change));
    await new Flush()
      .add(files, folders(), [changesFile(this.directory, this.state), this.directory])
      .addFilesystems([this.directory])
      .run();
    this.write({ ...this.state, unflushedBoot: undefined }, true);
  }

  /** First the file that makes it a sandbox. A directory of the user's stays, empty. */
  get removal(): Cleanup {
    const { directory, store, state } = this;
    const contents = isInStore(store, directory)
      ? [directory]
      : [
          ...leftovers(directory, { ...state, count: 0, revision: -1, running: undefined }),
          lockDirectory(directory),
        ];
    return { remove: [stateFile(directory), ...contents] };
  }

  async remove(): Promise<void> {
    await perform(this.removal.remove.map((path) => ['remove', path]));
    if (!isInStore(this.store, this.directory))
      rmSync(raw(this.store.at('elsewhere', this.state.id)), { force: true });
  }
}
