// Listens on a running sandbox's two sockets: see protocol.ts. The code that carries the requests
// out is loaded with the first of them, since most runs get none.
import { createServer, type Server, type Socket } from 'node:net';
import type { Running } from '../../backends/backend.js';
import { asWhatifError, attempt, WhatifError } from '../../base/errors.js';
import { sleep } from '../../base/progress.js';
import { JsonLines } from '../../base/json-lines.js';
import { SOCKET_NAME } from '../../base/platform/inside.js';
import { type Address, addressOf } from './address.js';
import type { Processes } from '../../backends/family.js';
import {
  isRequest,
  isStarted,
  type JoinedMessage,
  OUTER_SOCKET,
  type Reply,
  type Request,
  type Side,
} from './protocol.js';
import type { Session } from './session.js';
import { Suspension } from './suspension.js';

/** A request is a few words. The limit keeps a confused command from filling whatif's memory. */
const LONGEST_REQUEST = 4e6;
/** How long a joined command's whatif has, to start it or to end it. */
const JOINED_PATIENCE_MS = 5000;

export interface ServerSetup {
  running: Running;
  runDirectory: string;
  /** Where the command looks for the inner socket. */
  innerDirectory: string | undefined;
  /** The command runs as another user, who must be able to connect. */
  isOtherUser: boolean;
  session(): Promise<Session>;
}

const send = (socket: Socket, reply: Reply): void =>
  void socket.write(`${JSON.stringify(reply)}\n`);

const closed = (socket: Socket): Promise<void> =>
  socket.closed
    ? Promise.resolve()
    : new Promise((resolve) => socket.once('close', () => resolve()));

/** Resolves with the promise, or after some time. */
async function atMost(milliseconds: number, promise: Promise<unknown>): Promise<void> {
  let timer: NodeJS.Timeout | undefined;
  const timeout = new Promise((resolve) => {
    timer = setTimeout(resolve, milliseconds);
  });
  await Promise.race([promise, timeout]);
  clearTimeout(timer);
}

export class LiveServer {
  readonly #listeners: { server: Server; address: Address }[] = [];
  readonly #sockets = new Set<Socket>();
  readonly #joined = new Map<Socket, Processes>();
  /** Settles when all requests so far have. */
  #turn: Promise<unknown> = Promise.resolve();
  #isClosing = false;
  /** How many requests have not been answered yet. */
  #pending = 0;
  readonly #suspension: Suspension;

  constructor(private readonly setup: ServerSetup) {
    const isIdle = (): boolean => this.#sockets.size + this.#pending === 0;
    this.#suspension = new Suspension(setup.running, setup.runDirectory, isIdle);
  }

  async listen(): Promise<void> {
    const { runDirectory, innerDirectory, isOtherUser } = this.setup;
    await this.#listenAt(addressOf(runDirectory, OUTER_SOCKET), 'outer', false);
    if (innerDirectory === undefined) return;
    await this.#listenAt(addressOf(innerDirectory, SOCKET_NAME), 'inner', isOtherUser);
  }

  #listenAt(address: Address, side: Side, isForAll: boolean): Promise<void> {
    const server = createServer((socket) => this.#accept(socket, side));
    this.#listeners.push({ server, address });
    return new Promise((resolve, reject) => {
      // Not a chmod afterwards: the command could have put a symlink there by then.
      const umask = isForAll ? process.umask(0) : undefined;
      server.on('error', reject).listen({ path: address.path, exclusive: true }, resolve);
      if (umask !== undefined) process.umask(umask);
    });
  }

  #accept(socket: Socket, side: Side): void {
    this.#sockets.add(socket);
    if (side === 'outer') this.#suspension.checkOnce();
    // Its 'close' follows, and nobody is left to tell.
    socket.on('error', () => {}).on('close', () => this.#sockets.delete(socket));
    const lines = new JsonLines();
    let hasAsked = false;
    socket.on('data', (chunk: Buffer) => {
      const isTooLong = !hasAsked && socket.bytesRead > LONGEST_REQUEST;
      const isAfterRequest = hasAsked && side === 'inner';
      const values = isTooLong || isAfterRequest ? undefined : attempt(() => lines.push(chunk));
      if (!values) socket.destroy();
      for (const value of values ?? []) {
        if (hasAsked) socket.emit('message', value);
        else this.#inTurn(() => this.#answer(socket, side, value));
        hasAsked = true;
      }
    });
  }

  #inTurn(action: () => Promise<void>): void {
    this.#pending += 1;
    this.#turn = this.#turn.then(action).finally(() => (this.#pending -= 1));
  }

  async #answer(socket: Socket, side: Side, request: unknown): Promise<void> {
    if (this.#isClosing || socket.destroyed) return;
    try {
      if (!isRequest(request, side))
        throw new WhatifError('REFUSED', 'the sandbox takes no such request from there');
      await this.#carryOut(await this.setup.session(), socket, request);
    } catch (cause) {
      const { code, message, hint, problems } = asWhatifError(cause);
      send(socket, { error: { code, message, hint, problems } });
    }
  }

  async #carryOut(session: Session, socket: Socket, request: Request): Promise<void> {
    const { running } = this.setup;
    switch (request.verb) {
      case 'describe':
        return send(socket, { result: session.describe() });
      case 'allow':
        await session.allow(request.peer);
        return send(socket, { result: true });
      case 'checkpoint':
        return send(socket, { result: await session.checkpoint(running, request.text) });
      case 'rewind':
        return send(socket, { result: await session.rewind(running, request.to) });
      case 'show': {
        const write = (bytes: Buffer): void => send(socket, { output: bytes.toString('base64') });
        return send(socket, { result: await session.show(running, request, write) });
      }
      case 'look': {
        const [result, remove] = await session.look(running);
        // If the removal fails or is skipped, those files go with the run's directory.
        void closed(socket).then(() => (this.#isClosing ? undefined : remove().catch(() => {})));
        return send(socket, { result });
      }
      case 'lend':
        return session.lend(running, (result) => {
          send(socket, { result });
          return closed(socket);
        });
      case 'join':
        return this.#admit(session, socket);
    }
  }

  /** Nothing else is done until the command has started, so that no pause can miss it. */
  async #admit(session: Session, socket: Socket): Promise<void> {
    const processes: Processes = {};
    const receive = session.view.serveJoined((assisted) => send(socket, { assisted }));
    const started = new Promise<void>((resolve) => {
      socket.on('message', (message: JoinedMessage) => {
        if ('event' in message) return receive(message.event);
        if (!isStarted(message)) return;
        session.joined.add(Object.assign(processes, message.started));
        resolve();
      });
    });
    this.#joined.set(socket, processes);
    socket.on('close', () => {
      this.#joined.delete(socket);
      session.joined.delete(processes);
    });
    send(socket, { result: session.invite(this.setup.running) });
    await atMost(JOINED_PATIENCE_MS, Promise.race([started, closed(socket)]));
  }

  /** A joined command's whatif ends it when told, and hangs up. One that is suspended cannot. */
  async #endJoined(): Promise<void> {
    for (const socket of this.#joined.keys()) send(socket, { hasEnded: true });
    await atMost(JOINED_PATIENCE_MS, Promise.all([...this.#joined.keys()].map(closed)));
    if (this.#joined.size === 0) return;
    for (const { helperPid, commandPid } of this.#joined.values()) {
      const pid = helperPid ?? commandPid;
      // It may have ended just now. A helper takes its command's processes along.
      if (pid !== undefined) attempt(() => process.kill(pid, 'SIGKILL'));
    }
    await sleep(100);
  }

  /** Call when the command has ended. Afterwards, nothing of the sandbox is in use. */
  async close(): Promise<void> {
    this.#isClosing = true;
    for (const { server, address } of this.#listeners) {
      server.close();
      address.close();
    }
    await this.#turn;
    this.#suspension.close();
    await this.#endJoined();
    for (const socket of this.#sockets) socket.destroySoon();
  }
}
