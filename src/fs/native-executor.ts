import { type ChildProcessByStdio, spawn } from 'node:child_process';
import type { Socket } from 'node:net';
import type { Readable, Writable } from 'node:stream';
import { chunks } from '../base/chunks.js';
import { systemError, WhatifError } from '../base/errors.js';
import { type Field, message, readValues } from '../helper/locate.js';
import type { Executor, WalkEntry } from './operations.js';
import { type PackedStat, unpack } from './packed-stat.js';

interface Batch {
  receive(value: unknown): void;
  settle(end: string | Error): void;
}

/** One helper process, which works through batches in the order that they were sent. */
class Server {
  readonly #child: ChildProcessByStdio<Writable, Readable, null>;
  readonly #batches: Batch[] = [];
  alive = true;

  constructor(helper: string) {
    this.#child = spawn(helper, ['files'], {
      stdio: ['pipe', 'pipe', 'ignore'],
      env: {},
      cwd: '/',
    });
    this.#child.on('error', (error) => this.#die(error.message));
    this.#child.on('close', (code, signal) => this.#die(signal ?? `exit status ${code}`));
    // A write to a dead helper is reported through 'close'.
    this.#child.stdin.on('error', () => {});
    readValues(this.#child.stdout, (value) => {
      if (typeof value !== 'string') return this.#batches[0]?.receive(value);
      this.#batches.shift()?.settle(value);
      if (this.idle) this.#hold('unref');
    });
    (this.#child.stdin as Socket).unref();
    this.#hold('unref');
  }

  get idle(): boolean {
    return this.#batches.length === 0;
  }

  // An idle helper must not keep Node alive. It ends when its input closes.
  #hold(how: 'ref' | 'unref'): void {
    this.#child[how]();
    (this.#child.stdout as Socket)[how]();
  }

  #die(why: string): void {
    this.alive = false;
    for (const batch of this.#batches.splice(0))
      batch.settle(new WhatifError('FAILED', `whatif's helper ended unexpectedly (${why})`));
  }

  run(
    operations: readonly (readonly Field[])[],
    receive: (value: unknown) => void,
    bytes = message(operations),
  ): Promise<void> {
    return new Promise((resolve, reject) => {
      const settle = (end: string | Error): void => {
        if (typeof end !== 'string') return reject(end);
        const [errno = 0, index = 0] = end.split(' ').map(Number);
        if (errno === 0) return resolve();
        const [name, ...paths] = operations[index] ?? [];
        reject(
          Object.assign(systemError(errno, String(name), String(paths[0])), {
            dest: typeof paths[1] === 'string' ? paths[1] : undefined,
          }),
        );
      };
      this.#batches.push({ receive, settle });
      this.#hold('ref');
      this.#child.stdin.write(bytes);
    });
  }
}

// Enough that one sandbox's long copy does not hold up the others of the same process.
const MAX_SERVERS = 4;
// The helper answers the first of them while the next are being written down.
const QUESTIONS_A_MESSAGE = 256;

export function nativeExecutor(helper: string): Executor {
  let servers: Server[] = [];
  let turn = 0;
  const pick = (): Server => {
    servers = servers.filter((server) => server.alive);
    const chosen =
      servers.find((server) => server.idle) ??
      (servers.length < MAX_SERVERS ? undefined : servers[turn++ % MAX_SERVERS]);
    if (chosen) return chosen;
    const fresh = new Server(helper);
    servers.push(fresh);
    return fresh;
  };

  return {
    start: pick,
    async ask(questions) {
      // Picking a helper may start one.
      if (questions.length === 0) return [];
      const answers: unknown[] = [];
      const receive = (value: unknown): number =>
        answers.push(
          typeof value === 'object' && questions[answers.length]?.[0] !== 'strays'
            ? unpack(value as PackedStat)
            : value,
        );
      const server = pick();
      await Promise.all(
        chunks(questions, QUESTIONS_A_MESSAGE).map((chunk) => server.run(chunk, receive)),
      );
      return answers;
    },
    async perform(operations, turn) {
      const bytes = message(operations);
      await turn;
      return pick().run(operations, () => {}, bytes);
    },
    async walk(tops, { depth = 1e9, marks = '', skip = [] }, visit) {
      const results: (true | number)[] = [];
      await pick().run(
        tops.map((top) => ['walk', top, depth, marks, ...skip]),
        (value) => {
          if (typeof value !== 'object') return void results.push(value as true | number);
          const entry = value as unknown[];
          entry[2] = unpack(entry[2] as PackedStat);
          visit(results.length, entry as WalkEntry);
        },
      );
      return results;
    },
  };
}
