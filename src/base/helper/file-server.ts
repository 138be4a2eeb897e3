// One helper process in the mode `files`, which works through batches in the order they were sent.
import type { Socket } from 'node:net';
import { reasonOf, systemError, WhatifError } from '../errors.js';
import { addWork, interruption, type ProgressMonitor } from '../progress.js';
import { type HelperEvent, isEvent } from './protocol.js';
import { describeFailure, errorOfExit, type PipedHelper, readValues, spawnPiped } from './spawn.js';
import { encodeRecords, type WireRecord } from './wire.js';

interface PendingBatch {
  operations: readonly WireRecord[];
  receive: (answer: unknown) => void;
  monitor: ProgressMonitor;
  isCancelled?: true;
  resolve: () => void;
  reject: (error: Error) => void;
}

/** As Node's own errors have it: the operation as `syscall`, and its paths as `path` and `dest`. */
function errorOfOperation([name, path, second]: WireRecord, errno: number): Error {
  const dest = typeof second === 'string' ? second : undefined;
  return Object.assign(systemError(errno, String(name), String(path)), { dest });
}

export class FileServer {
  isAlive = true;
  readonly #child: PipedHelper;
  readonly #pending: PendingBatch[] = [];
  /** How many batches have ended, which is the number of the present one. */
  #ended = 0;
  readonly #onIdle: (() => void)[] = [];

  constructor(helper: string) {
    this.#child = spawnPiped(helper, 'files');
    this.#child.on('error', (error) => {
      this.#die(new WhatifError('FAILED', `cannot start whatif's helper: ${reasonOf(error)}`));
    });
    this.#child.on('close', (status, signal) => this.#die(errorOfExit(helper, status, signal)));
    readValues(this.#child.stdout, (value) => {
      if (isEvent(value)) this.#receiveEvent(value);
      else this.#pending[0]?.receive(value);
    });
    // A cancellation may find the helper dead. Its 'close' then says why.
    this.#child.stdout.on('error', () => {});
    (this.#child.stdin as Socket).unref();
    this.#keepNodeAlive(false);
  }

  get isIdle(): boolean {
    return this.#pending.length === 0;
  }

  /** Resolves when it is idle, or else after that time. For one that is busy. */
  awaitIdle(mostMs: number): Promise<void> {
    return new Promise((resolve) => {
      const timer = setTimeout(resolve, mostMs);
      this.#onIdle.push(() => {
        clearTimeout(timer);
        resolve();
      });
    });
  }

  /**
   * Calls `receive` with each answer, and rejects if an operation fails. The monitor's signal stops
   * a batch that takes long. A caller that has time to spare may encode the `message` beforehand.
   */
  run(
    operations: readonly WireRecord[],
    receive: (answer: unknown) => void,
    monitor: ProgressMonitor = {},
    message = encodeRecords(operations),
  ): Promise<void> {
    return new Promise((resolve, reject) => {
      this.#pending.push({ operations, receive, monitor, resolve, reject });
      this.#keepNodeAlive(true);
      this.#child.stdin.write(message);
    });
  }

  #receiveEvent(report: HelperEvent): void {
    if (report.event === 'failed') {
      this.#die(new WhatifError('FAILED', describeFailure(report)));
      return;
    }
    if (report.event === 'working') return this.#noteWork(report.bytes, report.entries);
    const batch = this.#pending.shift();
    this.#ended += 1;
    // First, so that whoever has waited comes before this batch's next.
    if (this.isIdle) for (const wake of this.#onIdle.splice(0)) wake();
    if (batch?.isCancelled) {
      batch.reject(interruption(batch.monitor));
    } else if (report.event === 'stopped') {
      batch?.reject(errorOfOperation(batch.operations[report.index] ?? [], report.errno));
    } else {
      batch?.resolve();
    }
    if (this.isIdle) this.#keepNodeAlive(false);
  }

  #noteWork(bytes: number, entries: number): void {
    const [batch] = this.#pending;
    if (!batch) return;
    addWork(batch.monitor, bytes, entries);
    if (!batch.monitor.signal?.aborted) return;
    batch.isCancelled = true;
    const number = Buffer.alloc(4);
    number.writeUInt32LE(this.#ended);
    // Node's pipes to a child are sockets, which carry both ways.
    (this.#child.stdout as Socket).write(number);
  }

  // An idle helper must not keep Node from exiting. It ends when its input closes.
  #keepNodeAlive(isBusy: boolean): void {
    for (const handle of [this.#child, this.#child.stdout as Socket]) {
      if (isBusy) handle.ref();
      else handle.unref();
    }
  }

  #die(error: Error): void {
    this.isAlive = false;
    for (const batch of this.#pending.splice(0)) batch.reject(error);
  }
}
