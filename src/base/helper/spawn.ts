// Starts the helper, reads its output, and turns its failures into errors.
import { type ChildProcessByStdio, spawn } from 'node:child_process';
import type { Readable, Writable } from 'node:stream';
import { errnoInfo, WhatifError } from '../errors.js';
import { JsonLines } from '../json-lines.js';
import { quotePath } from '../text/quote.js';
import { rebuildAdvice } from './locate.js';
import {
  EXIT_WRONG_VERSION,
  type FailedEvent,
  isEvent,
  type Mode,
  type ProbeRequest,
  PROTOCOL_VERSION,
} from './protocol.js';
import { encodeNamedRecords } from './wire.js';

/** The version goes first, where a helper of any other version refuses it before it acts. */
export const argumentsFor = (mode: Mode): string[] => [`--protocol=${PROTOCOL_VERSION}`, mode];

/** The helper depends on no variable, and keeps no directory busy. */
export const SPAWN_OPTIONS = { env: {}, cwd: '/' };

export type PipedHelper = ChildProcessByStdio<Writable, Readable, null>;

/** For the modes that read stdin and write stdout. */
export function spawnPiped(helper: string, mode: Mode): PipedHelper {
  const child = spawn(helper, argumentsFor(mode), {
    ...SPAWN_OPTIONS,
    stdio: ['pipe', 'pipe', 'ignore'],
  });
  // A write to a dead helper fails here, and the child's 'close' then says why it died.
  child.stdin.on('error', () => {});
  return child;
}

/** Calls `receive` with the value of each line of JSON. */
export function readValues(stream: Readable, receive: (value: unknown) => void): void {
  const lines = new JsonLines();
  stream.on('data', (chunk: Buffer) => {
    for (const value of lines.push(chunk)) receive(value);
  });
}

/** Such as "cannot mount an overlay on /home: invalid argument". */
export function describeFailure({ code, action, path, errno }: FailedEvent): string {
  const subject = path === '' ? action : `${action} ${quotePath(path)}`;
  if (code === 'protocol') return `whatif's helper cannot read a request: ${subject}`;
  const [, reason] = errnoInfo(errno);
  return `cannot ${subject}: ${reason}`;
}

/** For a helper that has ended without saying why. */
export function errorOfExit(helper: string, status: number | null, signal: string | null): Error {
  if (status === EXIT_WRONG_VERSION) {
    const message = `the helper ${quotePath(helper)} belongs to another version of whatif`;
    return new WhatifError('FAILED', message, { hint: rebuildAdvice() });
  }
  const how = signal ?? `exit status ${status}`;
  return new WhatifError('FAILED', `whatif's helper ended unexpectedly (${how})`);
}

/** Runs a helper for one request, and gives its answers. */
function askOnce(helper: string, request: ProbeRequest): Promise<unknown[]> {
  return new Promise((resolve, reject) => {
    const message = encodeNamedRecords([request]);
    const child = spawnPiped(helper, request.name);
    const answers: unknown[] = [];
    readValues(child.stdout, (value) => {
      if (!isEvent(value)) answers.push(value);
      else if (value.event === 'failed') reject(new WhatifError('FAILED', describeFailure(value)));
    });
    child.on('error', reject);
    child.on('close', (status, signal) => {
      if (status === 0) resolve(answers);
      else reject(errorOfExit(helper, status, signal));
    });
    child.stdin.end(message);
  });
}

// Asks the helper which filesystems answer: native/files/probe.c.

const TIMEOUT_MS = 1500;

/**
 * The errno of each path that cannot be used, which is ETIMEDOUT if its filesystem does not answer.
 * Each is tried in a process of its own, since one may hang. That also triggers an automount.
 */
export async function probePaths(
  helper: string,
  paths: readonly string[],
): Promise<Map<string, number>> {
  const failures = new Map<string, number>();
  if (paths.length === 0) return failures;
  const errnos = await askOnce(helper, { name: 'probe', timeoutMs: TIMEOUT_MS, paths });
  for (const [index, path] of paths.entries()) {
    const errno = Number(errnos[index]);
    if (errno !== 0) failures.set(path, errno);
  }
  return failures;
}
