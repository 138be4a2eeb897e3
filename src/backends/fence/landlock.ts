// The fence on Linux: the helper runs the command under Landlock, and guards the system calls that
// Landlock has no rule for. See native/fence/.
import { readdirSync } from 'node:fs';
import { attempt, errnoInfo, WhatifError } from '../../base/errors.js';
import { ancestorsOf, canonical, childOf, isWithin, isWithinAny } from '../../base/paths.js';
import { SELINUX_QUERIES } from '../../base/fs/selinux.js';
import type { HelperEvent } from '../../base/helper/protocol.js';
import { HelperSession } from '../../base/helper/session.js';
import { describeFailure } from '../../base/helper/spawn.js';
import { decode } from '../../base/text/bytes.js';
import type { Bounds, Command, Descriptor, Ending, Running } from '../backend.js';
import { commandFields, isObstacle, noteEnding, runningUnder } from '../reports.js';
import type { Fence, Protection } from './fence.js';
import { entriesOf } from '../../base/fs/names.js';

// Lists the paths that a command behind Landlock may read. Landlock can only allow, so to close
// some paths, all that lies around them is opened.

/** The paths below which files may be read. Empty if reading is not limited at all. */
function readablePaths({ unreadable = [], writable }: Bounds): string[] {
  if (unreadable.length === 0) return [];
  const above = new Set(unreadable.flatMap((path) => [...ancestorsOf(path)]));
  const around = [...above]
    .filter((directory) => !isWithinAny(directory, unreadable))
    .flatMap(entriesOf)
    // A rule for a symlink would open what it leads to. That has a rule of its own, if it may.
    .filter(({ path, isSymlink }) => !isSymlink && !above.has(path) && !unreadable.includes(path))
    .map(({ path }) => path);
  return [...around, ...writable];
}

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

/**
 * Semaphores and shared memory are files in /dev/shm, which is `directory` and holds `names`. The
 * command may make new ones there, unless something precious lies in it.
 */
export function sharedMemory(
  directory: string,
  names: readonly string[],
  { writable, precious }: Bounds,
): { open: string[]; closed: string[] } {
  if (precious.some((path) => isWithin(path, directory))) return { open: [], closed: [] };
  const isShared = (path: string): boolean =>
    writable.some((other) => isWithin(path, other) || isWithin(other, path));
  return {
    open: [directory],
    closed: names.map((name) => childOf(directory, name)).filter((path) => !isShared(path)),
  };
}

export class Landlock implements Fence {
  protection = protectionOf(0);
  /** Without Landlock, the helper still holds the command to the rule on peers. */
  #isGuarded = false;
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

  launch(command: Command, bounds: Bounds): Promise<Omit<Running, 'watched'>> {
    this.#command = command;
    const directory = canonical('/dev/shm');
    const names = attempt(() => readdirSync(directory, 'buffer').map(decode)) ?? [];
    const { open, closed } = sharedMemory(directory, names, bounds);
    this.#session.send([
      {
        name: 'launch',
        ...commandFields(command),
        guarded: this.#isGuarded,
        run: bounds.run,
        writable: [...bounds.writable, ...open],
        devices: [...DEVICES, ...SELINUX_QUERIES],
        closed,
        readable: readablePaths(bounds),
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
      this.#isGuarded = guardError === undefined;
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
