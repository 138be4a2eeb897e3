// The sandbox that the library hands out: a thin layer on sandbox/sandbox.ts, as the command is.
import { checkAborted } from '../base/progress.js';
import type { StreamedSet } from '../tree/stream.js';
import { type Choice, isMeant, partition } from '../tree/select.js';
import { connectionRecords } from '../sandbox/connections.js';
import { allNotesOf, reportOn, type Subject } from '../sandbox/report.js';
import { lookAtCommit } from '../sandbox/past-commit.js';
import { Sandbox as CoreSandbox } from '../sandbox/sandbox.js';
import { disturbanceRecords, disturbancesOf } from '../sandbox/verdict.js';
import { Store } from '../store/home.js';
import {
  BRANCH,
  checkDirectory,
  CHECKPOINT,
  COMMIT,
  directoryOf,
  LOOK,
  OPEN,
  readCall,
  readReference,
  type RunCall,
  SELECTION,
} from './arguments.js';
import { commitHandle } from './commit.js';
import { carryOver, execute, type ResolvedOptions } from './execute.js';
import { checked, NAME, readOptions, TEXT, withWhatifErrors } from './expectations.js';
import { changesOf, diffOf, findingsOf, reviewOf } from './looks.js';
import { choiceOf } from './selection.js';
import type {
  Branch,
  BranchOptions,
  Change,
  Checkpoint,
  Commit,
  CommitOptions,
  Finding,
  LookOptions,
  Rewind,
  RunResult,
  Sandbox,
  Selection,
} from './types.js';

class SandboxHandle implements Sandbox {
  readonly path: string;
  readonly #core: CoreSandbox;
  #isKept: boolean;
  #latestOptions: ResolvedOptions | undefined;
  /** Settles when all calls so far have. */
  #turn: Promise<unknown> = Promise.resolve();

  constructor(core: CoreSandbox, isKept: boolean) {
    this.path = core.directory;
    this.#core = core;
    this.#isKept = isKept;
  }

  /** Starts the action when the calls before it have ended, well or not. */
  #inTurn<T>(action: () => Promise<T>): Promise<T> {
    const result = this.#turn.then(() => withWhatifErrors(action));
    this.#turn = result.catch(() => {});
    return result;
  }

  /**
   * Under the lock, so that no other process changes the sandbox between the choice and its use.
   */
  #withChoice<T>(
    selection: Selection,
    action: (choice: Choice, set: StreamedSet, cwd: string) => Promise<T>,
    hold: 'hold' | 'holdForPart' = 'hold',
  ): Promise<T> {
    return this.#inTurn(() =>
      this.#core[hold](async () => {
        const set = await this.#core.stream();
        const { cwd } = this.#core.state;
        return action(await choiceOf(selection, set.changes, cwd), set, cwd);
      }),
    );
  }

  async run(...call: unknown[]): Promise<RunResult> {
    const checkedCall = readCall(call);
    return this.#inTurn(() => this.#core.hold(() => this.#run(checkedCall)));
  }

  async #run({ words, options: own }: RunCall): Promise<RunResult> {
    const core = this.#core;
    const options = carryOver(this.#latestOptions, own, core.state.cwd);
    const notices: string[] = [];
    const execution = await execute(core, words, options, (notice) => notices.push(notice));
    this.#latestOptions = options;
    if (this.#isKept) await core.keep();
    const set = await core.stream();
    const report = await reportOn(set, set.changes, options.cwd);
    return {
      ...execution,
      connections: connectionRecords(core.state.access?.connections),
      disturbances: disturbanceRecords(disturbancesOf(core.state)),
      changes: await report.records(),
      findings: await report.findings(),
      notes: [...notices, ...allNotesOf(core.state)],
      sandbox: this,
      [Symbol.asyncDispose]: () => this[Symbol.asyncDispose](),
    };
  }

  /** For what is only shown. It works while another process runs a command. */
  #look<T>(
    { since, ...selection }: LookOptions,
    read: (subject: Subject, selection: Selection) => Promise<T>,
  ): Promise<T> {
    const core = this.#core;
    const look = (): Promise<T> => core.look(since, (view) => read(view, selection));
    return this.#inTurn(() => (core.isRunning ? look() : core.hold(look)));
  }

  async changes(options?: LookOptions): Promise<Change[]> {
    return this.#look(readOptions(options, LOOK), changesOf);
  }

  async findings(selection?: Selection): Promise<Finding[]> {
    return this.#look(readOptions(selection, SELECTION), findingsOf);
  }

  async diff(options?: LookOptions): Promise<string> {
    return this.#look(readOptions(options, LOOK), diffOf);
  }

  async show(selection?: Selection): Promise<string> {
    return this.#look(readOptions(selection, SELECTION), reviewOf);
  }

  async commit(given?: CommitOptions): Promise<Commit> {
    const { force, merge, signal, ...selection } = readOptions(given, COMMIT);
    return this.#withChoice(
      selection,
      async (choice, set, cwd) => {
        // Before the commit, since the records compare with the host.
        const report = await reportOn(set, partition(set, choice).chosen, cwd);
        const changes = await report.records();
        checkAborted({ signal });
        const { record, remaining } = await this.#core.commit({ ...choice, force, merge, signal });
        return commitHandle(this.#core.store, { id: record?.id, changes, remaining }, keptHandle);
      },
      selection.paths ? 'holdForPart' : 'hold',
    );
  }

  async branch(name: string, given?: BranchOptions): Promise<Branch> {
    checked("the branch's name", name, TEXT);
    const { dryRun, force, signal, ...selection } = readOptions(given, BRANCH);
    const core = this.#core;
    return this.#inTurn(() =>
      core.branch({ name, dryRun, force, signal }, ({ changes }) =>
        choiceOf(selection, changes, core.state.cwd),
      ),
    );
  }

  async discard(given?: Selection): Promise<void> {
    const selection = readOptions(given, SELECTION);
    if (Object.keys(selection).length === 0) return this.#inTurn(() => this.#remove());
    await this.#withChoice(selection, (choice) =>
      this.#core.drop((change) => isMeant(choice, change)),
    );
  }

  /** One that is gone already is no fault, so this can stand in a `finally` after a commit. */
  async #remove(): Promise<void> {
    if (this.#core.exists) await this.#core.discard();
  }

  async checkpoint(text: string = ''): Promise<number> {
    checked('the text', text, TEXT);
    return this.#inTurn(() => this.#core.checkpoint(text));
  }

  checkpoints(): Promise<Checkpoint[]> {
    return this.#inTurn(() => {
      const checkpoints = this.#core.timeline().checkpoints.map((each) => {
        const { number, time, text, changes, bytes } = each;
        return { number, time: new Date(time), text, changes, size: bytes };
      });
      return Promise.resolve(checkpoints);
    });
  }

  /** It does not wait its turn, and has a core of its own, since this one may hold the run. */
  async allow(peer: string): Promise<void> {
    checked('the peer', peer, TEXT);
    const { store, directory, state } = this.#core;
    await withWhatifErrors(() => new CoreSandbox(store, { directory, state }).allow(peer));
  }

  async rewind(number?: number): Promise<Rewind> {
    if (number !== undefined) checked('the checkpoint', number, CHECKPOINT);
    const { to, from } = await this.#inTurn(() => this.#core.rewind(number));
    return { to, from };
  }

  projectPath(): Promise<string> {
    return this.#inTurn(() => this.#core.projectPath());
  }

  keep(): Promise<void> {
    return this.#inTurn(() => {
      this.#isKept = true;
      return this.#core.keep();
    });
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.#inTurn(() => (this.#isKept ? Promise.resolve() : this.#remove()));
  }
}

const keptHandle = (core: CoreSandbox): Sandbox => new SandboxHandle(core, true);

export function runInNewSandbox(call: readonly unknown[]): Promise<RunResult> {
  return withWhatifErrors(async () => {
    const { words, options } = readCall(call);
    const cwd = directoryOf(options.cwd);
    checkDirectory(cwd);
    checkAborted(options);
    const sandbox = new SandboxHandle(await CoreSandbox.create(new Store(), {}, cwd), false);
    try {
      const [file, ...args] = words;
      return await sandbox.run(file, args, { ...options, cwd });
    } catch (error) {
      // The caller never gets hold of it.
      await sandbox.discard();
      throw error;
    }
  });
}

export function openSandbox(reference: unknown, given: unknown): Promise<Sandbox> {
  return withWhatifErrors(async () => {
    const name = readReference(reference);
    const cwd = directoryOf(readOptions(given, OPEN).cwd);
    return keptHandle(await CoreSandbox.open(new Store(), name, cwd));
  });
}

export function findCommit(reference: unknown, given: unknown): Promise<Commit> {
  return withWhatifErrors(async () => {
    const latestFrom = directoryOf(readOptions(given, OPEN).cwd);
    const meant = reference === undefined ? { latestFrom } : checked('the commit', reference, NAME);
    const store = new Store();
    const subject = await lookAtCommit(store, meant, {});
    const changes = await changesOf(subject, {});
    return commitHandle(store, { id: subject.label, changes, remaining: 0 }, keptHandle);
  });
}
