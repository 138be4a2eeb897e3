// A helper that runs the user's command, in the mode `sandbox`, `join` or `fence`. It gets the
// command's descriptors, and after them a socket to talk over.
import { type ChildProcess, spawn } from 'node:child_process';
import type { Socket } from 'node:net';
import { constants } from 'node:os';
import {
  type AssistReply,
  EXIT_WRONG_VERSION,
  type FailedEvent,
  type HelperEvent,
  isEvent,
  REQUEST_REPLY,
  REQUEST_STOP,
  type SessionRequest,
} from './protocol.js';
import { argumentsFor, errorOfExit, readValues, SPAWN_OPTIONS } from './spawn.js';
import { encodeNamedRecords } from './wire.js';

/** Why a helper did not get as far as it was meant to. */
export type SessionFailure =
  | { kind: 'not-started'; error: Error }
  | { kind: 'reported'; report: FailedEvent }
  | { kind: 'wrong-version'; error: Error }
  /** It ended without a word, as when it is killed. */
  | { kind: 'vanished' };

type EventName = HelperEvent['event'];

/** A shorter command cannot have met so many entries that it takes long to unmount. */
const LONG_COMMAND_MS = 1000;

export class HelperSession {
  /** Resolves when the helper has said its last word. Its mounts may still be there. */
  readonly hungUp: Promise<void>;
  /** Resolves when it has exited too. */
  readonly exited: Promise<void>;
  /** Resolves only if the event `outlived` comes. */
  readonly outlived: Promise<void>;
  #onOutlived: (() => void) | undefined;
  readonly #child: ChildProcess;
  readonly #control: Socket;
  readonly #startedAt = Date.now();
  readonly #heard = new Set<EventName>();
  #failure: SessionFailure | undefined;
  #wakeWaiter: (() => void) | undefined;

  constructor(
    helper: string,
    private readonly mode: 'sandbox' | 'join' | 'fence',
    stdio: readonly ('inherit' | 'pipe' | 'ignore' | number)[],
    private readonly onEvent: (event: HelperEvent) => void,
  ) {
    const words = [...argumentsFor(mode), String(stdio.length)];
    this.#child = spawn(helper, words, { ...SPAWN_OPTIONS, stdio: [...stdio, 'pipe'] });
    this.#control = this.#child.stdio[stdio.length] as Socket;
    // A write to a dead helper fails here, and its exit then says why it died.
    this.#control.on('error', () => {});
    readValues(this.#control, (value) => {
      if (isEvent(value)) this.#receive(value);
    });
    this.hungUp = new Promise((resolve) => {
      this.#control.once('end', resolve).once('close', () => resolve());
    });
    this.outlived = new Promise((resolve) => (this.#onOutlived = resolve));
    this.exited = this.#watchExit(helper);
  }

  get stdio(): ChildProcess['stdio'] {
    return this.#child.stdio;
  }

  /** Undefined once the helper has been waited for, since the id may then be another's. */
  get pid(): number | undefined {
    const { pid, exitCode, signalCode } = this.#child;
    return exitCode === null && signalCode === null ? pid : undefined;
  }

  send(requests: readonly SessionRequest[]): void {
    this.#control.write(encodeNamedRecords(requests));
  }

  /**
   * Waits for one of the events, and gives nothing; or for a failure that comes before, and gives
   * that. There may be one waiter at a time.
   */
  async until(...events: EventName[]): Promise<SessionFailure | undefined> {
    while (!events.some((event) => this.#heard.has(event))) {
      if (this.#failure) return this.#failure;
      await new Promise<void>((resolve) => {
        this.#wakeWaiter = resolve;
      });
    }
    return undefined;
  }

  signal(name: NodeJS.Signals): void {
    this.#control.write(Buffer.of(constants.signals[name]));
  }

  reply(fields: AssistReply): void {
    const message = encodeNamedRecords([{ name: 'reply', ...fields }]);
    this.#control.write(Buffer.concat([Buffer.of(REQUEST_REPLY), message]));
  }

  /** Ends the command and all that it started. */
  stop(): void {
    this.#control.write(Buffer.of(REQUEST_STOP));
  }

  /** The helper ends when its socket closes, and takes every process with it. It never outlasts whatif. */
  close(afterMs = 0): void {
    this.#child.unref();
    if (afterMs === 0) return void this.#control.destroy();
    this.#control.unref();
    setTimeout(() => this.#control.destroy(), afterMs).unref();
  }

  #receive(report: HelperEvent): void {
    if (report.event === 'failed') {
      this.#fail({ kind: 'reported', report });
      return;
    }
    // When the command's own process fails before the exec, its parent still reports an exit.
    if (this.#failure) return;
    this.onEvent(report);
    if (report.event === 'outlived') this.#onOutlived?.();
    if (report.event === 'exited') this.#postponeUnmount();
    this.#heard.add(report.event);
    this.#wakeWaiter?.();
  }

  /**
   * To unmount, the kernel lets go of every entry that the command has met. That takes as long as
   * the scan's walk, and would take a core from it. The helper exits only once our side of the socket
   * has ended, which is then at `close`.
   */
  #postponeUnmount(): void {
    const isLong = Date.now() - this.#startedAt > LONG_COMMAND_MS;
    if (this.mode === 'sandbox' && isLong) this.#control.allowHalfOpen = true;
  }

  #fail(failure: SessionFailure): void {
    this.#failure ??= failure;
    this.#wakeWaiter?.();
  }

  async #watchExit(helper: string): Promise<void> {
    const failure = await new Promise<SessionFailure>((resolve) => {
      this.#child.on('error', (error) => resolve({ kind: 'not-started', error }));
      this.#child.on('exit', (status, signal) => {
        if (status !== EXIT_WRONG_VERSION) resolve({ kind: 'vanished' });
        else resolve({ kind: 'wrong-version', error: errorOfExit(helper, status, signal) });
      });
    });
    // Its last reports may still be on their way.
    if (failure.kind !== 'not-started') await this.hungUp;
    this.#fail(failure);
  }
}
