// Carries out file operations in the C helper, with a small pool of its processes.
import { chunks } from '../lists.js';
import { FileServer } from '../helper/file-server.js';
import { encodeRecords } from '../helper/wire.js';
import type { ProgressMonitor } from '../progress.js';
import type { Executor, Operation, Question, WalkEntry, WalkOptions } from './operations.js';
import { type PackedStat, unpack } from './packed-stat.js';

// Enough that one sandbox's long copy does not hold up the others of the same process.
const MAX_SERVERS = 4;
// About what it takes to start a second one. Most batches of a short run are done sooner.
const PATIENCE_MS = 4;
// The helper answers the first of them while the next are being encoded.
const QUESTIONS_A_MESSAGE = 256;
const ANY_DEPTH = 1e9;

/** A stat comes packed. Any other answer, and an errno, is as the helper printed it. */
function decodeAnswer(question: Question | undefined, answer: unknown): unknown {
  const isStat =
    typeof answer === 'object' && question?.[0] !== 'foreign' && question?.[0] !== 'ranges';
  return isStat ? unpack(answer as PackedStat) : answer;
}

/** In place, since a walk may give a million of them. */
function decodeEntry(entry: unknown[]): WalkEntry {
  entry[2] = unpack(entry[2] as PackedStat);
  return entry as WalkEntry;
}

class NativeExecutor implements Executor {
  #servers: FileServer[] = [];
  #turn = 0;

  constructor(private readonly helper: string) {}

  start(helpers: number): void {
    while (this.#servers.length < helpers) this.#servers.push(new FileServer(this.helper));
  }

  async ask(questions: Question[], monitor?: ProgressMonitor): Promise<unknown[]> {
    // Picking a server may start one.
    if (questions.length === 0) return [];
    const answers: unknown[] = [];
    const receive = (answer: unknown): void => {
      answers.push(decodeAnswer(questions[answers.length], answer));
    };
    const messages = chunks(questions, QUESTIONS_A_MESSAGE);
    await this.#withServer((server) =>
      Promise.all(messages.map((message) => server.run(message, receive, monitor))),
    );
    return answers;
  }

  async perform(
    operations: Operation[],
    turn?: Promise<void>,
    monitor?: ProgressMonitor,
  ): Promise<void> {
    const message = encodeRecords(operations);
    await turn;
    await this.#withServer((server) => server.run(operations, () => {}, monitor, message));
  }

  async walk(
    tops: readonly string[],
    { depth = ANY_DEPTH, marks = '', skip = [] }: WalkOptions,
    visit: (top: number, entry: WalkEntry) => void,
  ): Promise<(true | number)[]> {
    const results: (true | number)[] = [];
    const requests = tops.map((top) => ['walk', top, depth, marks, ...skip]);
    // Each tree's entries are followed by `true`, or by an errno.
    const receive = (value: unknown): void => {
      if (Array.isArray(value)) visit(results.length, decodeEntry(value));
      else results.push(typeof value === 'number' ? value : true);
    };
    await this.#withServer((server) => server.run(requests, receive));
    return results;
  }

  async #withServer(use: (server: FileServer) => Promise<unknown>): Promise<void> {
    const [first, second] = this.#servers;
    if (first && !second && !first.isIdle) await first.awaitIdle(PATIENCE_MS);
    await use(this.#pickServer());
  }

  /** An idle one, or a new one, or else each in turn. */
  #pickServer(): FileServer {
    this.#servers = this.#servers.filter((server) => server.isAlive);
    let chosen = this.#servers.find((server) => server.isIdle);
    if (!chosen && this.#servers.length >= MAX_SERVERS) {
      this.#turn = (this.#turn + 1) % MAX_SERVERS;
      chosen = this.#servers[this.#turn];
    }
    if (!chosen) {
      chosen = new FileServer(this.helper);
      this.#servers.push(chosen);
    }
    return chosen;
  }
}

export const nativeExecutor = (helper: string): Executor => new NativeExecutor(helper);
