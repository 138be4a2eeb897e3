// What every subcommand is handed: the command line, the console, the signals and the store.
import { reasonOf, WhatifError } from '../base/errors.js';
import { currentDirectory } from '../base/paths.js';
import type { Reporter } from '../base/progress.js';
import { type CompiledFilters, compileFilters } from '../tree/filters.js';
import type { ChangeTest } from '../tree/select.js';
import type { RelayFilter } from '../sandbox/attend/relay.js';
import type { Given } from '../sandbox/options/all.js';
import { Sandbox } from '../sandbox/sandbox.js';
import { ownSocket } from '../base/platform/inside.js';
import { Store } from '../store/home.js';
import type { Console } from './console.js';
import type { Status } from './exit.js';
import type { OwnSandbox } from './own-sandbox.js';
import type { Invocation } from './parse.js';
import type { Signals } from './signals.js';

export type Handler = (context: Context) => Status | Promise<Status>;

export class Context {
  readonly name: Invocation['name'];
  readonly given: Given;
  /** Those of the command line alone, without what the configuration adds to `given`. */
  readonly typed: Given;
  readonly operands: string[];
  readonly paths: string[];
  readonly reporter: Reporter;
  /** Makes what the output of a run passes through on its way into the file of --record. */
  recordFilter: (() => RelayFilter) | undefined;
  #store: Store | undefined;

  /** `inherited` are the descriptors above 2 that whatif was started with. */
  constructor(
    { name, given, operands, paths }: Invocation,
    readonly console: Console,
    readonly signals: Signals,
    readonly inherited: readonly number[],
  ) {
    this.name = name;
    this.given = given;
    this.typed = { ...given };
    this.operands = operands;
    this.paths = paths;
    this.reporter = { signal: signals.signal, progress: console.progress, notice: console.notice };
  }

  get store(): Store {
    this.#store ??= new Store();
    return this.#store;
  }

  get cwd(): string {
    try {
      return currentDirectory();
    } catch (error) {
      throw new WhatifError('FAILED', `cannot find the current directory: ${reasonOf(error)}`, {
        hint: 'It may have been deleted or replaced. Try: cd "$PWD"',
      });
    }
  }

  /** -E, -I, --ignore and --only. */
  async filters(): Promise<CompiledFilters> {
    // The filters are compiled before a run, which is also the time to refuse a bad --persist.
    await this.toPersist();
    return compileFilters(this.given, this.cwd);
  }

  /** The changes that --persist names. Undefined without it. */
  async toPersist(): Promise<ChangeTest | undefined> {
    if (!this.given.persist) return undefined;
    const { persistTest } = await import('../sandbox/persist.js');
    return persistTest(this.given.persist, this.cwd);
  }

  /** The sandbox that this whatif was started in, if that is the one which is meant. */
  async ownSandbox(purpose: 'to change' | 'to look'): Promise<OwnSandbox | undefined> {
    const socket = ownSocket();
    if (socket === undefined) return undefined;
    const { ownSandboxIfMeant } = await import('./own-sandbox.js');
    return ownSandboxIfMeant(this, socket, purpose);
  }

  /** The sandbox that the operand names, or else the latest from this directory. */
  async sandbox(reference = this.operands[0]): Promise<Sandbox> {
    try {
      return await Sandbox.open(this.store, reference, this.cwd, this.reporter);
    } catch (error) {
      const isNotFound = error instanceof WhatifError && error.code === 'NOT_FOUND';
      if (reference === undefined || !isNotFound) throw error;
      // To name a sandbox that does not exist is wrong usage.
      throw new WhatifError('USAGE', error.message, { hint: error.hint });
    }
  }
}
