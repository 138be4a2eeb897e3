// The fence on Linux: the helper runs the command under Landlock, and guards the system calls that
// Landlock has no rule for. See native/fence/.
import type { Disturbance } from '../../base/disturbance.js';
import { errnoInfo, WhatifError } from '../../base/errors.js';
import { SELINUX_QUERIES } from '../../base/fs/selinux.js';
import type { HelperEvent } from '../../base/helper/protocol.js';
import { HelperSession } from '../../base/helper/session.js';
import { describeFailure } from '../../base/helper/spawn.js';
import type { Bounds, Command, Controls, Descriptor, Ending, Running } from '../backend.js';
import { commandFields, isObstacle, noteEnding, runningUnder } from '../reports.js';
import type { Fence, Protection } from './fence.js';
import { rulesFor } from './landlock-rules.js';

const DEVICES = ['null', 'zero', 'full', 'random', 'urandom', 'tty', 'ptmx', 'pts'].map(
  (name) => `/dev/${name}`,
);

/** The versions of Landlock's ABI that first had these rules: Linux 5.19 and 6.2. */
const FIRST_ABI_WITH = { renames: 2, truncation: 3 };

/** What a command meets under an old Landlock, although no write gets past the fence. */
function limitsOf(version: number): Pick<Protection, 'gap' | 'fix'> {
  if (version < FIRST_ABI_WITH.renames) {
    return {
      gap:
        'a rename or hard link from one directory into another fails even in the clone, as in ' +
        'git mv and ln (mv copies instead), and only seccomp stops outside files being emptied',
      fix: 'Update to Linux 6.2; renames work from 5.19.',
    };
  }
  if (version < FIRST_ABI_WITH.truncation) {
    return {
      gap:
        'only seccomp stops outside files being emptied, which a program can get past by ' +
        'swapping a path on purpose',
      fix: 'Update to Linux 6.2.',
    };
  }
  return {};
}

/** `guardError` is why system calls cannot be supervised, if they cannot. */
export function protectionOf(version: number, guardError?: string): Protection {
  if (version === 0) {
    return {
      level: 'none',
      mechanism: 'none',
      gap: 'this kernel has no Landlock, or a container forbids it',
      fix: 'Landlock needs Linux 5.13, with "landlock" in the lsm= boot parameter.',
    };
  }
  const mechanism = `Landlock ${version}`;
  if (guardError === undefined) {
    return { level: 'full', mechanism: `${mechanism} and seccomp`, ...limitsOf(version) };
  }
  const unguarded = `system calls cannot be supervised here (${guardError})`;
  if (version < FIRST_ABI_WITH.truncation) {
    return {
      level: 'none',
      mechanism,
      gap: `this kernel's Landlock lets files be emptied, and ${unguarded}`,
      fix: 'Update to Linux 6.2.',
    };
  }
  return {
    level: 'partial',
    mechanism,
    gap: `it can reach any server, and change any file's mode, owner, times and attributes, since ${unguarded}`,
  };
}

export class Landlock implements Fence {
  protection = protectionOf(0);
  /** Without Landlock, the helper still holds the command to the rule on peers. */
  isGuarded = false;
  readonly scratch: string[] = [];
  readonly disturbances: Disturbance[] = [];
  #trace: Controls['trace'];
  #command: Command | undefined;
  readonly #session: HelperSession;
  readonly #ending: Ending = { exitCode: null, signal: null, leftovers: [] };

  private constructor(helper: string, stdio: readonly Descriptor[]) {
    this.#session = new HelperSession(helper, 'fence', stdio, (report) => this.#receive(report));
  }

  get tellsRefusals(): boolean {
    return this.protection.level === 'full';
  }

  /** Undefined if the helper cannot run here. */
  static async open(helper: string, stdio: readonly Descriptor[]): Promise<Landlock | undefined> {
    const fence = new Landlock(helper, stdio);
    const failure = await fence.#session.until('abilities');
    if (!failure) return fence;
    fence.close();
    if (failure.kind === 'wrong-version') throw failure.error;
    return undefined;
  }

  launch(
    command: Command,
    bounds: Bounds,
    trace?: Controls['trace'],
  ): Promise<Omit<Running, 'watched'>> {
    this.#command = command;
    this.#trace = trace;
    this.#session.send([
      {
        name: 'launch',
        ...commandFields(command),
        ...rulesFor(bounds, this.isGuarded),
        guarded: this.isGuarded,
        run: bounds.run,
        devices: [...DEVICES, ...SELINUX_QUERIES],
        originals: bounds.originals?.roots ?? [],
        tree: bounds.originals?.tree ?? '',
        walkers: bounds.walkers ?? [],
        closed: bounds.closed ?? [],
        noNetwork: bounds.noNetwork === true,
        trace: trace !== undefined,
      },
    ]);
    return Promise.resolve({ ...runningUnder(this.#session), ended: this.#ended() });
  }

  close(): void {
    this.#session.close();
  }

  #receive(report: HelperEvent): void {
    if (report.event === 'abilities') {
      const guardError = report.guardErrno === 0 ? undefined : errnoInfo(report.guardErrno)[1];
      this.protection = protectionOf(report.landlock, guardError);
      this.isGuarded = guardError === undefined;
    } else if (report.event === 'scratch') {
      this.scratch.push(report.path);
      this.#session.reply({ errno: 0 });
    } else if (report.event === 'read' || report.event === 'write') {
      this.#trace?.(report.event, report.path);
    } else if (report.event === 'connect') {
      this.#trace?.(report.event, report.peer);
    } else if (isObstacle(report)) {
      this.#command?.onObstacle?.(report, (reply) => this.#session.reply(reply));
    } else {
      noteEnding(this.#ending, report);
    }
  }

  async #ended(): Promise<Ending> {
    const failure = await this.#session.until('exited', 'killed');
    await this.#session.exited;
    if (failure?.kind === 'reported') {
      throw new WhatifError('NO_SANDBOX', describeFailure(failure.report));
    }
    // The command's parent was killed, and the command with it.
    if (failure) this.#ending.signal = 'SIGKILL';
    return this.#ending;
  }
}
