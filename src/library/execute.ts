// Runs a command with its input given and its output gathered.
import { resolve } from 'node:path';
import type { Readable, Writable } from 'node:stream';
import { finished } from 'node:stream/promises';
import type { Running } from '../backends/backend.js';
import { WhatifError } from '../base/errors.js';
import { isBelow } from '../base/paths.js';
import { checkAborted } from '../base/progress.js';
import type { Sandbox } from '../core/sandbox.js';
import { projectOf } from '../fs/project.js';
import { environmentList } from '../platform/own-process.js';
import type { SandboxState } from '../store/state.js';
import { formatSize } from '../text/units.js';
import type { RunOptions, RunResult } from './types.js';

/** For each of stdout and stderr. Without a limit, `yes` would take all of the caller's memory. */
const OUTPUT_LIMIT = 100e6;

class Capture {
  readonly #chunks: Buffer[] = [];
  #size = 0;

  get isOverfull(): boolean {
    return this.#size > OUTPUT_LIMIT;
  }

  get text(): string {
    return Buffer.concat(this.#chunks).toString();
  }

  async drain(stream: Readable, running: Running): Promise<void> {
    stream.on('data', (chunk: Buffer) => {
      if (this.isOverfull) return;
      this.#chunks.push(chunk);
      this.#size += chunk.length;
      if (this.isOverfull) running.stop();
    });
    // A pipe that breaks has given all that there is.
    await finished(stream, { writable: false }).catch(() => {});
  }
}

export type Execution = Pick<RunResult, 'exitCode' | 'signal' | 'timedOut' | 'stdout' | 'stderr'>;

type Placed = RunOptions & { cwd: string };

/** The options of a run: its own, and else those of the run before. Paths come out absolute, since the next may run elsewhere. */
export function carryOver(
  before: RunOptions,
  own: RunOptions,
  latest: Readonly<SandboxState>,
): Placed {
  const cwd = (own.cwd as string | undefined) ?? latest.cwd;
  const absolute = (path: string): string => resolve(cwd, path);
  const options = {
    ...before,
    input: undefined,
    timeout: undefined,
    signal: undefined,
    ...own,
    cwd,
    env: { ...before.env, ...own.env },
  };
  // A clone's scope would otherwise shrink to a subdirectory, and leave the earlier changes out.
  const scope =
    options.scope ??
    (latest.backend === 'clone' && isBelow(cwd, latest.cwd) ? projectOf(latest.cwd) : undefined);
  return {
    ...options,
    scope: scope && absolute(scope),
    hide: options.hide?.map(absolute),
    share: options.share?.map(absolute),
  };
}

export async function execute(
  sandbox: Sandbox,
  words: readonly string[],
  options: Placed,
  notice: (message: string) => void,
): Promise<Execution> {
  const {
    cwd,
    env,
    input,
    timeout,
    signal: abort,
    noNetwork,
    hide,
    share,
    backend,
    scope,
    unfenced = false,
  } = options;
  const [stdout, stderr] = [new Capture(), new Capture()];
  checkAborted({ signal: abort });
  const { exitCode, signal, timedOut, aborted, notRun } = await sandbox.run(words, {
    cwd,
    noNetwork,
    hide,
    share,
    backend,
    scope,
    notice,
    exact: true,
    signal: abort,
    timeout: timeout || undefined,
    environment: environmentList({ ...process.env, PWD: cwd, ...env }),
    stdio: [input === undefined ? 'ignore' : 'pipe', 'pipe', 'pipe'],
    allowUnfenced: () => Promise.resolve(unfenced),
    attend(running) {
      const [into, out, err] = running.stdio as unknown as [Writable | null, Readable, Readable];
      // The command need not read its input.
      into?.on('error', () => {}).end(input);
      const drained = Promise.all([stdout.drain(out, running), stderr.drain(err, running)]);
      return async () => {
        into?.destroy();
        await drained;
      };
    },
  });

  if (aborted) checkAborted({ signal: abort });
  if (stdout.isOverfull || stderr.isOverfull) {
    const message = `the command was ended, since it wrote more than ${formatSize(OUTPUT_LIMIT)} to ${stdout.isOverfull ? 'stdout' : 'stderr'}`;
    throw new WhatifError('FAILED', message, { hint: 'Send that output to a file.' });
  }
  return {
    exitCode,
    signal,
    timedOut,
    stdout: stdout.text,
    stderr: stderr.text + (notRun === undefined ? '' : `whatif: ${notRun}\n`),
  };
}
