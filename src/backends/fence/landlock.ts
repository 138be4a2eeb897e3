// The helper in its part as the fence: native/fence/fence.c.
import { type ChildProcess, spawn } from 'node:child_process';
import { readdirSync } from 'node:fs';
import type { Socket } from 'node:net';
import { constants } from 'node:os';
import { attempt, errnoInfo, WhatifError } from '../../base/errors.js';
import { canonical, childOf, isWithin } from '../../base/paths.js';
import { message, readValues } from '../../helper/locate.js';
import { originalOpenFiles } from '../../platform/own-process.js';
import { decode } from '../../text/bytes.js';
import { quotePath } from '../../text/quote.js';
import type { Command, Descriptor, Ending, Running } from '../backend.js';
import { type HelperReport, noteEnding } from '../reports.js';
import type { Bounds, Fence, Protection } from './fence.js';

const DEVICES = ['null', 'zero', 'full', 'random', 'urandom', 'tty', 'ptmx', 'pts'].map(
  (name) => `/dev/${name}`,
);
// The C library asks these on its own, and does without them.
const ASKED_UNBIDDEN = /^\/(var\/)?run\/(nscd|systemd)\/|^\/dev\/log$|^\/var\/lib\/sss\//;

/** `guardError` is why system calls cannot be supervised, if they cannot. */
export function protectionOf(version: number, guardError?: string): Protection {
  const mechanism = `Landlock ${version}${guardError === undefined ? ' and seccomp' : ''}`;
  const unguarded = `system calls cannot be supervised here (${guardError})`;
  if (version === 0) {
    return {
      level: 'none',
      mechanism: 'none',
      gap: 'this kernel has no Landlock, or a container forbids it',
      fix: 'Landlock needs Linux 5.13, with "landlock" in the lsm= boot parameter.',
    };
  }
  if (guardError === undefined) return { level: 'full', mechanism };
  if (version < 3)
    return {
      level: 'none',
      mechanism,
      gap: `this kernel's Landlock lets files be emptied, and ${unguarded}`,
      fix: 'Update to Linux 6.2.',
    };
  return {
    level: 'partial',
    mechanism,
    gap: `changes of mode, owner, times and attributes are not, since ${unguarded}`,
  };
}

/** Semaphores and shared memory are files in /dev/shm. New ones are allowed, unless something precious lies there. */
export function sharedMemory(
  directory: string,
  names: readonly string[],
  { writable, precious }: Bounds,
): { open: string[]; closed: string[] } {
  if (precious.some((path) => isWithin(path, directory))) return { open: [], closed: [] };
  const isShared = (path: string): boolean =>
    writable.some((other) => isWithin(path, other) || isWithin(other, path));
  return {
    open: [directory],
    closed: names.map((name) => childOf(directory, name)).filter((path) => !isShared(path)),
  };
}

export class Landlock implements Fence {
  protection = protectionOf(0);
  refused: Set<string> | undefined;
  readonly unreached = new Set<string>();
  readonly #child: ChildProcess;
  readonly #control: Socket;
  readonly #ending: Ending = { exitCode: null, signal: null, leftovers: [] };
  readonly #gone: Promise<unknown>;
  readonly #ready: Promise<boolean>;
  #version = 0;
  #guardError: string | undefined;
  #failure: Error | undefined;

  private constructor(helper: string, stdio: readonly Descriptor[]) {
    const child = (this.#child = spawn(helper, ['fence', String(stdio.length)], {
      stdio: [...stdio, 'pipe'],
      env: {},
      cwd: '/',
    }));
    const control = (this.#control = child.stdio[stdio.length] as Socket);
    // A write to a dead helper is reported through 'close'.
    const silent = new Promise((resolve) => control.on('error', () => {}).on('close', resolve));
    this.#gone = Promise.all([
      silent,
      new Promise((resolve) => child.on('error', resolve).on('exit', resolve)),
    ]);
    this.#ready = new Promise((resolve) => {
      void this.#gone.then(() => resolve(false));
      readValues(control, (value) => {
        this.#receive(value as HelperReport);
        if ((value as HelperReport).event === 'landlock') resolve(true);
      });
    });
  }

  /** Undefined if the helper cannot run here. */
  static async open(helper: string, stdio: readonly Descriptor[]): Promise<Landlock | undefined> {
    const fence = new Landlock(helper, stdio);
    if (!(await fence.#ready)) return undefined;
    fence.protection = protectionOf(fence.#version, fence.#guardError);
    if (fence.protection.level === 'full') fence.refused = new Set();
    return fence;
  }

  #receive(report: HelperReport): void {
    const { event, number, text, operation } = report;
    if (event === 'guard' && number !== 0) this.#guardError = errnoInfo(number)[1];
    else if (event === 'landlock') this.#version = number;
    else if (event === 'refused') this.refused?.add(text);
    else if (event === 'unreached' && !ASKED_UNBIDDEN.test(text)) this.unreached.add(text);
    else if (event === 'failed')
      this.#failure ??= new WhatifError(
        'NO_SANDBOX',
        `cannot ${operation} ${quotePath(text)}: ${errnoInfo(number)[1]}`,
      );
    else noteEnding(this.#ending, report);
  }

  async #ended(): Promise<Ending> {
    await this.#gone;
    if (this.#failure) throw this.#failure;
    // The command's parent was killed, and the command with it.
    if (this.#ending.exitCode === null) this.#ending.signal ??= 'SIGKILL';
    return this.#ending;
  }

  launch(
    { cwd, arguments: words, fallback, environment, ownSession }: Command,
    bounds: Bounds,
  ): Promise<Omit<Running, 'watched'>> {
    const directory = canonical('/dev/shm');
    const { open, closed } = sharedMemory(
      directory,
      attempt(() => readdirSync(directory, 'buffer').map(decode)) ?? [],
      bounds,
    );
    const fence = [
      this.#version > 0,
      this.protection.level === 'full',
      [...bounds.writable, ...open],
      DEVICES,
      closed,
    ];
    this.#control.write(
      message([cwd, words, fallback, environment, ownSession, originalOpenFiles(), ...fence]),
    );
    return Promise.resolve({
      stdio: this.#child.stdio,
      signal: (name) => void this.#control.write(Buffer.of(constants.signals[name])),
      stop: () => void this.#control.write(Buffer.of(0)),
      ended: this.#ended(),
    });
  }

  /** The helper ends when its socket closes, and takes every process with it. */
  close(): void {
    this.#control.destroy();
    this.#child.unref();
  }
}
