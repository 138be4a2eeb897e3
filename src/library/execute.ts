// Runs a command for the library: gives it its input, and gathers its output.
import { Readable, Writable } from 'node:stream';
import { finished } from 'node:stream/promises';
import { WhatifError } from '../base/errors.js';
import { isBelow } from '../base/paths.js';
import { checkAborted } from '../base/progress.js';
import { lastingSettings } from '../sandbox/options/run.js';
import type { RunHook } from '../sandbox/options/given.js';
import type { Sandbox } from '../sandbox/sandbox.js';
import { projectOf } from '../base/fs/project.js';
import { environmentList } from '../base/platform/own-process.js';
import { formatSize } from '../base/text/units.js';
import { directoryOf } from './arguments.js';
import type { AccessResult } from './access-types.js';
import { preparePersist } from './persist.js';
import type { RunOptions, RunResult } from './types.js';

/** For each of stdout and stderr. Without a limit, `yes` would take all of the caller's memory. */
const OUTPUT_LIMIT = 100e6;

class CapturedOutput {
  readonly #chunks: Buffer[] = [];
  #size = 0;

  constructor(private readonly name: 'stdout' | 'stderr') {}

  get #isOverLimit(): boolean {
    return this.#size > OUTPUT_LIMIT;
  }

  /** Reads the stream to its end. Calls `abort` if that is too much. */
  async read(stream: unknown, abort: () => void): Promise<void> {
    // A command that could not be started has no streams.
    if (!(stream instanceof Readable)) return;
    stream.on('data', (chunk: Buffer) => {
      if (this.#isOverLimit) return;
      this.#chunks.push(chunk);
      this.#size += chunk.length;
      if (this.#isOverLimit) abort();
    });
    // A pipe that breaks has given all that there is.
    await finished(stream, { writable: false }).catch(() => {});
  }

  /** Throws if it was too much. */
  text(): string {
    if (!this.#isOverLimit) return Buffer.concat(this.#chunks).toString();
    throw new WhatifError(
      'FAILED',
      `the command was ended, since it wrote more than ${formatSize(OUTPUT_LIMIT)} to ${this.name}`,
      { hint: 'Send that output to a file.' },
    );
  }
}

export type Execution = Pick<RunResult, 'exitCode' | 'signal' | 'timedOut' | 'stdout' | 'stderr'> &
  Pick<AccessResult, 'persisted'>;

/** A caller's options, with what earlier runs in the sandbox add to them. */
export interface ResolvedOptions extends RunOptions {
  cwd: string;
  preferredScope: string | undefined;
}

/**
 * The options of a run: its own, and else those of the run before. `latestCwd` is where the
 * sandbox's latest run was, which may have been in another process.
 */
export function carryOver(
  before: ResolvedOptions | undefined,
  own: RunOptions,
  latestCwd: string,
): ResolvedOptions {
  const cwd = own.cwd === undefined ? latestCwd : directoryOf(own.cwd);
  // A run in a subdirectory must still see the earlier changes around it.
  const scopeAround = isBelow(cwd, latestCwd) ? projectOf(latestCwd) : undefined;
  return {
    ...(before && lastingSettings(before, before.cwd)),
    ...own,
    cwd,
    env: { ...before?.env, ...own.env },
    preferredScope: before?.preferredScope ?? scopeAround,
  };
}

export async function execute(
  sandbox: Sandbox,
  words: readonly string[],
  options: ResolvedOptions,
  notice: (message: string) => void,
): Promise<Execution> {
  const { env, input, ...settings } = options;
  const { cwd } = options;
  const environment = environmentList({ ...process.env, PWD: cwd, ...env });
  const remembered = sandbox.state.profile;
  if ((options.profile ?? remembered) !== undefined) {
    const { withProfile } = await import('./profile.js');
    Object.assign(
      settings,
      await withProfile(settings, { words, cwd, environment, remembered }, notice),
    );
  }
  const stdout = new CapturedOutput('stdout');
  const stderr = new CapturedOutput('stderr');
  const attend: RunHook = ({ stdio }, abort) => {
    const stdin = stdio[0] instanceof Writable ? stdio[0] : undefined;
    // The command need not read its input.
    stdin?.on('error', () => {}).end(input);
    const read = Promise.all([stdout.read(stdio[1], abort), stderr.read(stdio[2], abort)]);
    return async () => {
      stdin?.destroy();
      await read;
    };
  };

  const persist = settings.persist && (await preparePersist(settings.persist, cwd, notice));
  checkAborted(options);
  const { exitCode, signal, stoppedBy, notRun } = await sandbox.run(words, {
    ...settings,
    exact: true,
    environment,
    stdio: [input === undefined ? 'ignore' : 'pipe', 'pipe', 'pipe'],
    notice,
    attend,
  });
  const persisted = await persist?.(sandbox);
  if (stoppedBy === 'abort') checkAborted(options);
  return {
    ...(persisted && { persisted }),
    exitCode,
    signal,
    timedOut: stoppedBy === 'timeout',
    stdout: stdout.text(),
    stderr: stderr.text() + (notRun === undefined ? '' : `whatif: ${notRun}\n`),
  };
}
