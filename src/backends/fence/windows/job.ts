// A job object: the processes of one command, which Windows keeps track of and ends together.
// The helper holds it (native/windows/job.c), and ends them when its input closes: so also when
// whatif is killed.
import { type ChildProcessByStdio, spawn } from 'node:child_process';
import { tmpdir } from 'node:os';
import { createInterface } from 'node:readline';
import type { Readable, Writable } from 'node:stream';
import { findWindowsHelper } from '../../../base/platform/win32.js';

export class JobObject {
  readonly #helper: ChildProcessByStdio<Writable, Readable, null>;
  readonly #lines: AsyncIterator<string, undefined>;
  readonly #gone: Promise<unknown>;

  private constructor(helper: string, pid: number) {
    // Detached, it has no console, and so does not die of Ctrl-C.
    this.#helper = spawn(helper, ['job', String(pid)], {
      stdio: ['pipe', 'pipe', 'ignore'],
      detached: true,
      windowsHide: true,
      cwd: tmpdir(),
    });
    this.#gone = new Promise((resolve) => this.#helper.on('error', resolve).on('close', resolve));
    // A helper that has died shows as the end of its lines.
    this.#helper.stdin.on('error', () => {});
    this.#lines = createInterface(this.#helper.stdout)[Symbol.asyncIterator]();
  }

  /** Takes in a process and all that it will start. Undefined if the helper is missing or fails. */
  static async around(pid: number): Promise<JobObject | undefined> {
    const helper = findWindowsHelper();
    if (helper === undefined) return undefined;
    let job: JobObject;
    try {
      job = new JobObject(helper, pid);
    } catch {
      // Node throws at once if a policy forbids the program.
      return undefined;
    }
    return (await job.#nextLine()) === 'ready' ? job : undefined;
  }

  async #nextLine(): Promise<string> {
    const line = await Promise.race([this.#lines.next(), this.#gone.then(() => undefined)]);
    return line?.value ?? '';
  }

  /** The programs that run in it. */
  async names(): Promise<string[]> {
    this.#helper.stdin.write('\n');
    return (await this.#nextLine()).split('/').filter(Boolean);
  }

  /** Resolves when its processes have ended, and hold no file open any more. */
  async end(): Promise<void> {
    this.#helper.stdin.end();
    await this.#gone;
  }
}
