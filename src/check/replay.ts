// For --idempotent: `curl ... | whatif check --idempotent sh` must give both runs the script, or the second would pass by doing nothing.
import { fstatSync, statSync } from 'node:fs';
import type { Writable } from 'node:stream';
import type { Running } from '../backends/backend.js';
import { attempt, WhatifError } from '../base/errors.js';
import { formatSize } from '../text/units.js';

const INPUT_LIMIT = 256e6;

/** Our stdin is read only as fast as a command takes it, and its end is never waited for: CI may leave it open. */
export class Replay {
  readonly #chunks: Buffer[] = [];
  #size = 0;

  constructor() {
    process.stdin
      .on('error', () => {})
      .pause()
      .on('data', (chunk: Buffer) => {
        if ((this.#size += chunk.length) <= INPUT_LIMIT) this.#chunks.push(chunk);
      });
  }

  checkWhole(): void {
    if (this.#size <= INPUT_LIMIT) return;
    throw new WhatifError(
      'USAGE',
      `--idempotent cannot repeat more than ${formatSize(INPUT_LIMIT)} of stdin`,
      { hint: "Let the command open the file: 'COMMAND < FILE'" },
    );
  }

  /** Gives the command all that has come so far, and then whatever follows. */
  readonly feed = (running: Running): (() => void) => {
    // The command need not read its input.
    const input = (running.stdio[0] as Writable).on('error', () => {});
    for (const chunk of this.#chunks) input.write(chunk);
    process.stdin.pipe(input);
    return () => {
      process.stdin.unpipe(input).pause();
      input.destroy();
    };
  };
}

/** Undefined if stdin needs none. Refuses input that the second run could not get. */
export function replayFor(words: readonly string[], hasOwnTerminal: boolean): Replay | undefined {
  const refuse = (what: string, hint: string): never => {
    throw new WhatifError(
      'USAGE',
      `--idempotent runs the command twice, and ${what} can be read only once`,
      { hint },
    );
  };
  // What `<(...)` gives.
  const pipe = words.find(
    (word) =>
      /^\/(dev|proc\/self)\/fd\/([3-9]|\d\d+)$/.test(word) &&
      attempt(() => statSync(word).isFIFO()),
  );
  if (pipe) refuse(pipe, 'Save it to a file, or pipe it to stdin.');
  // A terminal and /dev/null are not used up.
  if (attempt(() => fstatSync(0).isCharacterDevice()) ?? true) return undefined;
  return hasOwnTerminal
    ? refuse(
        'stdin under --pty or --record',
        "If the command needs no input, add < /dev/null. If it does, let it open a file: 'COMMAND < FILE'",
      )
    : new Replay();
}
