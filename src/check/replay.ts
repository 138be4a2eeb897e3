// Gives both runs of --idempotent the same stdin. With `curl ... | whatif check --idempotent sh`,
// the second run would otherwise get no script, and pass by doing nothing.
import { closeSync, fstatSync, statSync } from 'node:fs';
import { Socket } from 'node:net';
import { Writable } from 'node:stream';
import { attempt, WhatifError } from '../base/errors.js';
import type { RunHook, RunOptions } from '../sandbox/options/given.js';
import { formatSize } from '../base/text/units.js';
import { openPipe } from './pipe.js';

const INPUT_LIMIT = 256e6;

/**
 * Records whatif's stdin. That is read only as fast as a command takes it, and its end is never
 * waited for, since CI may leave it open.
 */
export class Replay {
  readonly #chunks: Buffer[] = [];
  #size = 0;

  constructor() {
    // A stdin that cannot be read has nothing more to give.
    process.stdin.on('error', () => {});
    process.stdin.pause();
    process.stdin.on('data', (chunk: Buffer) => {
      this.#size += chunk.length;
      if (this.#size <= INPUT_LIMIT) this.#chunks.push(chunk);
    });
  }

  /** Throws if the first run took more than could be recorded. */
  checkWhole(): void {
    if (this.#size <= INPUT_LIMIT) return;
    throw new WhatifError(
      'USAGE',
      `--idempotent cannot repeat more than ${formatSize(INPUT_LIMIT)} of stdin`,
      { hint: "Let the command open the file: 'COMMAND < FILE'" },
    );
  }

  /** Writes all that has come so far, and then whatever follows, until its result is called. */
  #feed(input: Writable): () => void {
    // The command need not read its input.
    input.on('error', () => {});
    for (const chunk of this.#chunks) input.write(chunk);
    process.stdin.pipe(input);
    return () => {
      process.stdin.unpipe(input).pause();
      input.destroy();
    };
  }

  /** Calls `run` with options that give the command the recorded stdin. */
  async into<T>(options: RunOptions, run: (options: RunOptions) => Promise<T>): Promise<T> {
    const [, ...outputs] = options.stdio;
    const pipe = await openPipe();
    if (!pipe) {
      const attend: RunHook = ({ stdio: [input] }) =>
        input instanceof Writable ? this.#feed(input) : undefined;
      return run({ ...options, stdio: ['pipe', ...outputs], attend });
    }

    const input = new Socket({ fd: pipe.writeEnd, readable: false });
    try {
      const attend = (): (() => void) => this.#feed(input);
      return await run({ ...options, stdio: [pipe.readEnd, ...outputs], attend });
    } finally {
      input.destroy();
      closeSync(pipe.readEnd);
    }
  }
}

function readableOnce(what: string, hint: string): WhatifError {
  const message = `--idempotent runs the command twice, and ${what} can be read only once`;
  return new WhatifError('USAGE', message, { hint });
}

/** What a shell's `<(...)` gives: a pipe on a descriptor above 2. */
const isProcessSubstitution = (word: string): boolean =>
  /^\/(dev|proc\/self)\/fd\/([3-9]|\d\d+)$/.test(word) &&
  attempt(() => statSync(word).isFIFO()) === true;

/** Undefined if stdin needs none. Refuses input that the second run could not get. */
export function replayFor(words: readonly string[], hasOwnTerminal: boolean): Replay | undefined {
  const substitution = words.find(isProcessSubstitution);
  if (substitution) throw readableOnce(substitution, 'Save it to a file, or pipe it to stdin.');
  // A terminal and /dev/null are not used up.
  const stdin = attempt(() => fstatSync(0));
  if (!stdin || stdin.isCharacterDevice()) return undefined;
  if (hasOwnTerminal)
    throw readableOnce(
      'stdin under --pty or --record',
      "If the command needs no input, add < /dev/null. If it does, let it open a file: 'COMMAND < FILE'",
    );
  return new Replay();
}
