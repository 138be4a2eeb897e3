// Drives the helper in its mode `sandbox`, where it is the init of the command's namespaces. See
// native/overlay/.
import { openSync } from 'node:fs';
import type { Disturbance } from '../../base/disturbance.js';
import { attempt, codeOf, errnoInfo } from '../../base/errors.js';
import type {
  AssistEvent,
  AssistReply,
  HelperEvent,
  MountInstruction,
  Watch,
} from '../../base/helper/protocol.js';
import { HelperSession } from '../../base/helper/session.js';
import { withVariables } from '../../base/platform/own-process.js';
import { quotePath } from '../../base/text/quote.js';
import type { Ending, Job, Reply, Running } from '../backend.js';
import { commandFields, isObstacle, noteEnding, runningUnder } from '../reports.js';
import { explainFailure } from './advice.js';
import { Originals } from './originals.js';
import type { Privilege } from './privilege.js';

const UNSUPERVISED_NOTE =
  'existing directories could not be renamed, only copied: system calls cannot be supervised here';

const INTERRUPTED_RENAME =
  'a rename beside a mount took place although a signal interrupted it, so the command may have ' +
  'seen it fail (this cannot happen from Linux 5.19 on)';

export class Init {
  /** For the review. */
  readonly notes = new Set<string>();
  readonly disturbances: Disturbance[] = [];
  /** The places that are read-only only in the sandbox, each with why. */
  readonly readOnly = new Map<string, string>();
  /** The mounts that the sandbox lacks, each with why. */
  readonly missing = new Map<string, string>();
  /** Why system calls cannot be supervised, if they cannot. It is known after `mount`. */
  whyUnsupervised: string | undefined;
  /** Whether some overlay cannot show a stub. It is known after `mount`. */
  lacksMetacopy = false;
  readonly originals = new Originals();
  /** What init is to correct in the answers of stat. */
  corrections: Pick<Watch, 'owners' | 'inodes'> = { owners: false, inodes: false };
  /** The paths at which the command has cleared a flag of chattr. */
  readonly unflagged = new Set<string>();
  onLargeRename: (() => void) | undefined;
  /** Carries out a task for init. It never rejects. */
  #assist: ((request: AssistEvent) => Promise<AssistReply>) | undefined;
  readonly #session: HelperSession;
  readonly #ending: Ending = { exitCode: null, signal: null, leftovers: [] };

  /** Starts the helper, which makes the namespaces at once. `directory` is the run's. */
  constructor(
    private readonly helper: string,
    private readonly privilege: Privilege,
    directory: string,
    private readonly job: Pick<Job, 'command' | 'controls'>,
  ) {
    const { stdio } = job.command;
    this.#session = new HelperSession(helper, 'sandbox', stdio, (report) => this.receive(report));
    const userNamespace = privilege === 'user';
    const ownNetwork = job.controls.noNetwork;
    this.#session.send([{ name: 'start', directory, userNamespace, ownNetwork }]);
  }

  /** A descriptor of the stage: the tmpfs that the new root is put together on. */
  async openStage(): Promise<number> {
    await this.#until('staged');
    const { pid } = this.#session;
    try {
      if (pid !== undefined) return openSync(`/proc/${pid}/cwd`, 'r');
    } catch (error) {
      if (codeOf(error) !== 'ENOENT' && codeOf(error) !== 'ESRCH') throw error;
    }
    // The helper has ended since, and says why.
    const failure = await this.#session.until();
    throw explainFailure(failure ?? { kind: 'vanished' }, this.privilege);
  }

  async mount(instructions: readonly MountInstruction[]): Promise<void> {
    this.#session.send(instructions);
    await this.#until('ready');
    await this.#attachGateway();
  }

  launch(
    variables: Record<string, string>,
    assist: (request: AssistEvent) => Promise<AssistReply>,
  ): Omit<Running, 'watched'> {
    const { controls } = this.job;
    const environment = withVariables(this.job.command.environment, variables);
    const command = { ...this.job.command, environment };
    this.#assist = assist;
    const [uid, ...groups] = controls.identity;
    const watch = { ...this.watch, barred: [...this.missing.keys()] };
    this.#session.send([
      { name: 'launch', ...commandFields(command), ...watch, uid, gid: groups[0], groups },
    ]);
    return {
      ...runningUnder(this.#session),
      // The helper shares the sandbox's mounts. Its /dev is a tmpfs, which no scan reads.
      socketDirectory: `/proc/${this.#session.pid}/root/dev`,
      ended: this.#until('exited', 'killed').then(async () => {
        const { notes = [], disturbances = [] } = (await controls.gateway?.finish()) ?? {};
        for (const note of notes) this.notes.add(note);
        this.disturbances.push(...disturbances);
        return this.#ending;
      }),
    };
  }

  get watch(): Watch {
    return {
      supervised: this.whyUnsupervised === undefined,
      trace: this.job.controls.trace !== undefined,
      readOnly: [...this.readOnly.keys()],
      removals: this.originals.sees === 'all',
      ...this.corrections,
    };
  }

  /** Undefined if the helper has ended. The descriptor outlasts the sandbox. */
  openSharedMemory(): number | undefined {
    return attempt(() => openSync(`/proc/${this.#session.pid}/root/dev/shm`, 'r'));
  }

  /** Resolves once the helper has given the terminal back and is exiting. */
  gone(): Promise<void> {
    return this.#session.hungUp;
  }

  close(afterMs?: number): void {
    this.#session.close(afterMs);
    this.job.controls.gateway?.close();
  }

  async #attachGateway(): Promise<void> {
    const { gateway } = this.job.controls;
    if (!gateway) return;
    const { pid } = this.#session;
    // The helper has ended, and this throws its reason.
    if (pid === undefined) return this.#until();
    const hasUserNamespace = this.privilege === 'user';
    const stop = (): void => this.#session.stop();
    await gateway.attach({ helper: this.helper, pid, hasUserNamespace, stop });
  }

  async #until(...events: HelperEvent['event'][]): Promise<void> {
    const failure = await this.#session.until(...events);
    if (failure) throw explainFailure(failure, this.privilege);
  }

  /** Also takes the reports on commands that have joined. */
  receive(report: HelperEvent, reply: Reply = (fields) => this.#session.reply(fields)): void {
    switch (report.event) {
      case 'read':
      case 'write':
        this.job.controls.trace?.(report.event, report.path);
        break;
      case 'connect': {
        const { trace, gateway } = this.job.controls;
        trace?.(report.event, gateway?.nameOfPeer(report.peer) ?? report.peer);
        break;
      }
      case 'assist':
        void this.#assist?.(report).then(reply);
        break;
      case 'unflagged':
        this.unflagged.add(report.path);
        break;
      case 'large-rename':
        this.onLargeRename?.();
        break;
      case 'full':
        this.job.command.onObstacle?.({ ...report, movesByCopy: this.privilege === 'user' }, reply);
        break;
      case 'name':
        this.originals.receive(report);
        break;
      case 'read-only':
        this.readOnly.set(report.path, `cannot be overlaid (${errnoInfo(report.errno)[1]})`);
        break;
      case 'missing':
        this.missing.set(report.path, `cannot be mounted (${errnoInfo(report.errno)[1]})`);
        break;
      case 'used': {
        const { path } = report;
        const text = `the command could not use ${quotePath(path)}, which ${this.missing.get(path)}`;
        this.disturbances.push({ code: 'missing-mount', path, text });
        break;
      }
      case 'unsupervised':
        [, this.whyUnsupervised] = errnoInfo(report.errno);
        if (this.privilege === 'user') this.notes.add(UNSUPERVISED_NOTE);
        break;
      case 'no-metacopy':
        this.lacksMetacopy = true;
        break;
      case 'interrupted-rename':
        this.disturbances.push({ code: 'file-call', path: report.path, text: INTERRUPTED_RENAME });
        break;
      default:
        if (isObstacle(report)) this.job.command.onObstacle?.(report, reply);
        else noteEnding(this.#ending, report);
    }
  }
}
