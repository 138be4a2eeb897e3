// Asks the whatif that runs a sandbox: see protocol.ts.
import { connect, type Socket } from 'node:net';
import { codeOf, reasonOf, WhatifError } from '../../base/errors.js';
import { JsonLines } from '../../base/json-lines.js';
import { nameOf, parentOf } from '../../base/paths.js';
import { checkAborted, type ProgressMonitor, type Reporter, sleep } from '../../base/progress.js';
import { isWindows } from '../../base/platform/index.js';
import { addressOf } from './address.js';
import type { Reply, Request, Results } from './protocol.js';
import { keepAwake } from './suspension.js';

/** The sockets are made a moment after the launch, and go before the scan. */
const RETRY_MS = 15;
const SLOW_MS = 10_000;

export interface Endpoint {
  socket: string;
  /** Whether it is worth another try, when nobody listens. */
  mayAppear(): boolean;
  /** The process that listens, for whoever may wake it: see suspension.ts. */
  owner?: () => number | undefined;
}

/** Nobody listens there, so nothing was done. */
export class NotListening extends WhatifError {
  constructor() {
    super('BUSY', 'the whatif that runs the sandbox cannot be reached');
  }
}

async function connectOnce(path: string): Promise<Socket> {
  const address = addressOf(parentOf(path), nameOf(path));
  return new Promise<Socket>((resolve, reject) => {
    const socket = connect(address.path, () => resolve(socket)).on('error', reject);
  }).finally(() => address.close());
}

async function reach(endpoint: Endpoint, monitor: ProgressMonitor): Promise<Socket> {
  if (isWindows) {
    throw new WhatifError('BUSY', 'on Windows, a sandbox cannot be reached while it is running', {
      hint: 'Wait for its command to end.',
    });
  }
  while (true) {
    try {
      return await connectOnce(endpoint.socket);
    } catch (cause) {
      if (cause instanceof WhatifError) throw cause;
      if (!['ENOENT', 'ECONNREFUSED', 'EAGAIN'].includes(codeOf(cause) ?? ''))
        throw new WhatifError('FAILED', `cannot reach the sandbox: ${reasonOf(cause)}`, { cause });
    }
    if (!endpoint.mayAppear()) throw new NotListening();
    checkAborted(monitor);
    await sleep(RETRY_MS);
  }
}

export interface OpenAnswer<T> {
  result: T;
  /** Still open. */
  socket: Socket;
}

export interface AskOptions extends Reporter {
  output?: (bytes: Buffer) => void;
}

function awaitResult(socket: Socket, { signal, notice, output }: AskOptions): Promise<unknown> {
  const slow = (): void => notice?.('still waiting for the whatif that runs the sandbox');
  const timer = setTimeout(slow, SLOW_MS);
  let abort = (): void => {};
  const lines = new JsonLines();
  return new Promise((resolve, reject) => {
    abort = () => reject(new WhatifError('ABORTED', 'interrupted; the sandbox may still do it'));
    signal?.addEventListener('abort', abort);
    socket.on('close', () => reject(new WhatifError('BUSY', 'the sandbox ended just then')));
    socket.on('data', (chunk: Buffer) => {
      clearTimeout(timer);
      for (const reply of lines.push(chunk) as Reply[]) {
        if ('output' in reply) output?.(Buffer.from(reply.output, 'base64'));
        else if ('error' in reply)
          reject(new WhatifError(reply.error.code, reply.error.message, reply.error));
        else if ('result' in reply) resolve(reply.result);
      }
    });
  }).finally(() => {
    clearTimeout(timer);
    signal?.removeEventListener('abort', abort);
  });
}

/** For a request whose result lasts as long as the connection. */
export async function askAndStay<R extends Request>(
  endpoint: Endpoint,
  request: R,
  options: AskOptions,
): Promise<OpenAnswer<Results[R['verb']]>> {
  const letSleep = endpoint.owner ? keepAwake(endpoint.owner) : () => {};
  const socket = await reach(endpoint, options).catch((error: unknown) => {
    letSleep();
    throw error;
  });
  socket.on('close', letSleep);
  socket.write(`${JSON.stringify(request)}\n`);
  try {
    return { result: (await awaitResult(socket, options)) as Results[R['verb']], socket };
  } catch (error) {
    socket.destroy();
    throw error;
  }
}

export async function ask<R extends Request>(
  endpoint: Endpoint,
  request: R,
  options: AskOptions,
): Promise<Results[R['verb']]> {
  const { result, socket } = await askAndStay(endpoint, request, options);
  socket.destroy();
  return result;
}
