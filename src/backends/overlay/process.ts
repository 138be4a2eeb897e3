// The helper in its part as the sandbox's init: native/overlay/sandbox.c and native/overlay/init.c.
import { type ChildProcess, spawn } from 'node:child_process';
import { openSync } from 'node:fs';
import type { Socket } from 'node:net';
import { constants } from 'node:os';
import { codeOf, errnoInfo, reasonOf, WhatifError } from '../../base/errors.js';
import { type Field, message, readValues } from '../../helper/locate.js';
import { originalOpenFiles } from '../../platform/own-process.js';
import { quotePath } from '../../text/quote.js';
import type { Ending, Job, Running, TraceKind } from '../backend.js';
import { type HelperReport, noteEnding } from '../reports.js';
import { explain } from './advice.js';
import type { Privilege } from './instructions.js';

type InitReport = HelperReport<
  'staged' | 'ready' | 'read-only' | 'missing' | 'unsupervised' | TraceKind
>;

export class Init {
  readonly notes: string[] = [];
  readonly #child: ChildProcess;
  readonly #control: Socket;
  readonly #ending: Ending = { exitCode: null, signal: null, leftovers: [] };
  readonly #heard = new Set<string>();
  #failure: Error | undefined;
  #waiter: { events: string[]; resolve: () => void; reject: (error: Error) => void } | undefined;

  /** `directory` is the run's. */
  constructor(
    helper: string,
    private readonly privilege: Privilege,
    directory: string,
    private readonly job: Pick<Job, 'command' | 'controls'>,
  ) {
    const { stdio } = job.command;
    const mode = [
      'sandbox',
      String(stdio.length),
      privilege,
      job.controls.noNetwork ? 'nonet' : 'net',
      directory,
    ];
    this.#child = spawn(helper, mode, { stdio: [...stdio, 'pipe'], env: {}, cwd: '/' });
    this.#child.on('error', (error) =>
      this.#fail(explain({ operation: 'start the helper', reason: reasonOf(error) })),
    );
    this.#control = this.#child.stdio[stdio.length] as Socket;
    // A write to a dead helper is reported through 'close'.
    this.#control
      .on('error', () => {})
      .on('close', () => this.#fail(new WhatifError('FAILED', "the sandbox's init was killed")));
    readValues(this.#control, (value) => this.#receive(value as InitReport));
  }

  #fail(error: Error): void {
    this.#failure ??= error;
    this.#waiter?.reject(this.#failure);
  }

  #receive(report: InitReport): void {
    const { event, number, text, operation = '' } = report;
    if (event === 'read' || event === 'write' || event === 'connect')
      return this.job.controls.trace?.(event, text);
    const [code, reason] = errnoInfo(number);
    if (event === 'failed')
      this.#fail(explain({ operation, path: text, code, reason, privilege: this.privilege }));
    else if (event === 'read-only')
      this.notes.push(`${quotePath(text)} was read-only, since it cannot be overlaid (${reason})`);
    else if (event === 'missing')
      this.notes.push(`${quotePath(text)} was left out, since it cannot be mounted (${reason})`);
    else if (event === 'unsupervised' && this.privilege === 'user')
      this.notes.push(
        'existing directories could not be renamed, only copied: system calls cannot be supervised here',
      );
    else noteEnding(this.#ending, report);
    this.#heard.add(event);
    if (this.#waiter?.events.includes(event)) this.#waiter.resolve();
  }

  #until(...events: InitReport['event'][]): Promise<void> {
    return new Promise((resolve, reject) => {
      if (events.some((event) => this.#heard.has(event))) resolve();
      else if (this.#failure) reject(this.#failure);
      this.#waiter = { events, resolve, reject };
    });
  }

  /** A descriptor of the tmpfs that the new root is put together on. */
  async openStage(): Promise<number> {
    await this.#until('staged');
    const { pid, exitCode, signalCode } = this.#child;
    try {
      // Once the helper has been waited for, its id may be another's.
      if (exitCode === null && signalCode === null) return openSync(`/proc/${pid}/cwd`, 'r');
    } catch (error) {
      if (codeOf(error) !== 'ENOENT' && codeOf(error) !== 'ESRCH') throw error;
    }
    // It has failed since, and says why.
    await this.gone();
    throw this.#failure as Error;
  }

  mount(instructions: readonly Field[][]): Promise<void> {
    this.#control.write(message([instructions.length, ...instructions]));
    return this.#until('ready');
  }

  launch(watchRmdir: boolean): Omit<Running, 'watched'> {
    const { command, controls } = this.job;
    const { cwd, fallback, environment, ownSession } = command;
    this.#control.write(
      message([
        cwd,
        command.arguments,
        fallback,
        environment,
        controls.identity,
        controls.trace !== undefined,
        ownSession,
        watchRmdir,
        originalOpenFiles(),
      ]),
    );
    return {
      stdio: this.#child.stdio,
      signal: (name) => void this.#control.write(Buffer.of(constants.signals[name])),
      stop: () => void this.#control.write(Buffer.of(0)),
      ended: this.#until('exit', 'signal').then(() => this.#ending),
    };
  }

  /** Resolves once the helper has given the terminal back and is exiting. The kernel may take a while longer over its mounts. */
  gone(): Promise<void> {
    return this.#control.closed
      ? Promise.resolve()
      : new Promise((resolve) => this.#control.once('close', () => resolve()));
  }

  /** Init ends when its socket closes, and takes every process with it. */
  close(): void {
    this.#control.destroy();
    this.#child.unref();
  }
}
