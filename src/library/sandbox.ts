// The library's face on src/sandbox, which the command line uses too.
import { asWhatifError } from '../base/errors.js';
import { checkAborted } from '../base/progress.js';
import { unifiedDiff } from '../changes/diff/unified.js';
import type { ChangeSet } from '../changes/model.js';
import { type Choice, select } from '../changes/select.js';
import { undo } from '../commit/undo.js';
import { Sandbox as Inner } from '../core/sandbox.js';
import { Store } from '../store/home.js';
import {
  checkDirectory,
  COMMIT,
  directoryOf,
  OPEN,
  readCall,
  readOptions,
  readReference,
  SELECTION,
  UNDO,
} from './arguments.js';
import { choiceOf, publish } from './changes.js';
import { carryOver, execute } from './execute.js';
import type {
  Change,
  Commit,
  CommitOptions,
  RunOptions,
  RunResult,
  Sandbox,
  Selection,
  UndoOptions,
} from './types.js';

/** Whatever goes wrong comes as a rejection with a WhatifError. */
async function typed<T>(action: () => Promise<T>): Promise<T> {
  try {
    return await action();
  } catch (error) {
    throw asWhatifError(error);
  }
}

class Handle implements Sandbox {
  readonly path: string;
  readonly #inner: Inner;
  #isKept: boolean;
  #carried: RunOptions = {};
  #turn: Promise<unknown> = Promise.resolve();

  constructor(inner: Inner, isKept: boolean) {
    this.path = inner.directory;
    this.#inner = inner;
    this.#isKept = isKept;
  }

  #inTurn<T>(action: () => Promise<T>): Promise<T> {
    const result = this.#turn.then(() => typed(action));
    this.#turn = result.catch(() => {});
    return result;
  }

  /** Under the lock, so that no other process changes the sandbox between the choice and its use. */
  #withChoice<T>(
    selection: Selection,
    action: (choice: Choice, set: ChangeSet, cwd: string) => Promise<T>,
  ): Promise<T> {
    return this.#inTurn(() =>
      this.#inner.hold(async () => {
        const set = await this.#inner.changes();
        const { cwd } = this.#inner.state;
        return action(await choiceOf(selection, set.changes, cwd), set, cwd);
      }),
    );
  }

  async run(...call: unknown[]): Promise<RunResult> {
    const { words, options: own } = readCall(call);
    return this.#inTurn(() =>
      this.#inner.hold(async () => {
        const options = carryOver(this.#carried, own, this.#inner.state);
        const notices: string[] = [];
        const execution = await execute(this.#inner, words, options, (notice) =>
          notices.push(notice),
        );
        this.#carried = options;
        if (this.#isKept) await this.#inner.keep();
        const changes = await publish((await this.#inner.changes()).changes, options.cwd);
        return {
          ...execution,
          changes,
          notes: [...notices, ...this.#inner.state.notes],
          sandbox: this,
          [Symbol.asyncDispose]: () => this[Symbol.asyncDispose](),
        };
      }),
    );
  }

  async changes(selection?: Selection): Promise<Change[]> {
    return this.#withChoice(readOptions(selection, SELECTION), (choice, set, cwd) =>
      publish(select(set.changes, choice), cwd),
    );
  }

  async diff(selection?: Selection): Promise<string> {
    return this.#withChoice(readOptions(selection, SELECTION), async (choice, set, cwd) => {
      let text = '';
      for await (const lines of unifiedDiff(set, select(set.changes, choice), { ...choice, cwd }))
        text += lines.toString();
      return text;
    });
  }

  async commit(given?: CommitOptions): Promise<Commit> {
    const { force, signal, ...selection } = readOptions(given, COMMIT);
    return this.#withChoice(selection, async (choice, set, cwd) => {
      const changes = await publish(select(set.changes, choice), cwd);
      checkAborted({ signal });
      const { record, remaining } = await this.#inner.commit({ ...choice, force, signal });
      const { store } = this.#inner;
      const takeBack = (options?: UndoOptions): Promise<void> =>
        typed(async () => {
          const checked = readOptions(options, UNDO);
          checkAborted(checked);
          if (record) await undo(store, record.id, checked);
        });
      return { id: record?.id, changes, remaining, undo: takeBack };
    });
  }

  async discard(given?: Selection): Promise<void> {
    const selection = readOptions(given, SELECTION);
    if (Object.keys(selection).length === 0) return this.#inTurn(() => this.#remove());
    await this.#withChoice(selection, ({ wanted, unwanted }) =>
      this.#inner.drop((change) => (wanted?.(change) ?? true) && !unwanted?.(change)),
    );
  }

  /** One that is gone already is no fault, so this can stand in a `finally` after a commit. */
  async #remove(): Promise<void> {
    if (this.#inner.exists) await this.#inner.discard();
  }

  keep(): Promise<void> {
    return this.#inTurn(() => {
      this.#isKept = true;
      return this.#inner.keep();
    });
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.#inTurn(() => (this.#isKept ? Promise.resolve() : this.#remove()));
  }
}

export const runInNewSandbox = (call: readonly unknown[]): Promise<RunResult> =>
  typed(async () => {
    const {
      words: [file, ...args],
      options,
    } = readCall(call);
    const cwd = directoryOf(options.cwd);
    checkDirectory(cwd);
    checkAborted(options);
    const sandbox = new Handle(await Inner.create(new Store(), {}, cwd), false);
    try {
      return await sandbox.run(file, args, { ...options, cwd });
    } catch (error) {
      // The caller never gets hold of it.
      await sandbox.discard();
      throw error;
    }
  });

export const openSandbox = (reference: unknown, given: unknown): Promise<Sandbox> =>
  typed(
    async () =>
      new Handle(
        await Inner.open(
          new Store(),
          readReference(reference),
          directoryOf(readOptions(given, OPEN).cwd),
        ),
        true,
      ),
  );
