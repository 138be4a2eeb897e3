// --allow-host for one run. It drives the helper that sits at the edge of the sandbox's network:
// names.ts answers the command's look-ups, and router.ts decides on its connections.
import type { Connection, Gateway, SandboxNetwork } from '../../base/access.js';
import type { Disturbance } from '../../base/disturbance.js';
import { errnoInfo, reasonOf, WhatifError } from '../../base/errors.js';
import { endpointOf } from '../connections.js';
import {
  describeFailure,
  errorOfExit,
  type PipedHelper,
  readValues,
  spawnPiped,
} from '../../base/helper/spawn.js';
import { encodeNamedRecords } from '../../base/helper/wire.js';
import { visible } from '../../base/text/quote.js';
import { isLinkLocalV6 } from './addresses.js';
import type { AllowList } from './allow-list.js';
import { Names, OWN_V4, OWN_V6, respond } from './names.js';
import { resolverSettings, staticNames, watchLoopbackServers } from './host.js';
import {
  type Attempt,
  type Datagram,
  endpointText,
  type GatewayEvent,
  type GatewayRequest,
  parseEndpoint,
} from './protocol.js';
import { Router } from './router.js';
import { parsePeer } from './rules.js';

const DNS_PORT = 53;

/** Far more than can wait for their servers at once. */
const REMEMBERED_ATTEMPTS = 10_000;

const NO_RESOLVER_NOTE =
  'no name could be looked up under --allow-host: /etc/resolv.conf has only link-local servers';

export class HostGateway implements Gateway {
  readonly #names: Names;
  readonly #router: Router;
  readonly #resolvers: string[];
  readonly #failures: string[] = [];
  /** TCP repeats a SYN that is not answered within a second. */
  readonly #answered = new Set<string>();
  #child: PipedHelper | undefined;
  /** Resolves when the helper has gone, with why if that was not as planned. */
  #ended: Promise<string | undefined> = Promise.resolve(undefined);

  #onForwarded: ((errno: number) => void) | undefined;

  constructor(private readonly list: AllowList) {
    const settings = resolverSettings();
    this.#names = new Names(list, settings);
    const host = { staticNames: staticNames(), loopbackServers: watchLoopbackServers() };
    this.#router = new Router(list, this.#names, host);
    // Such an address belongs to an interface, which the sandbox does not have.
    this.#resolvers = settings.servers.filter((address) => !isLinkLocalV6(address));
  }

  get connections(): Connection[] {
    return this.#router.connections;
  }

  async attach({ helper, pid, hasUserNamespace, stop }: SandboxNetwork): Promise<void> {
    const ready = new Promise<undefined>((resolve) => {
      this.#ended = this.#start(helper, () => resolve(undefined));
    });
    this.#send({
      name: 'attach',
      pid,
      userNamespace: hasUserNamespace,
      ownV4: endpointText({ address: OWN_V4, port: 0 }),
      ownV6: endpointText({ address: OWN_V6, port: 0 }),
      forwarded: this.#router.forwarded.map(endpointText),
      resolvers: this.#resolvers.map((address) => endpointText({ address, port: DNS_PORT })),
    });
    const failure = await Promise.race([ready, this.#ended]);
    if (failure !== undefined)
      throw new WhatifError('NO_SANDBOX', `--allow-host is not possible here: ${failure}`, {
        hint: 'To run the command with no network at all, use --no-network.',
      });
    // Without the helper nothing gets out, but nothing is recorded either.
    void this.#ended.then((reason) => reason !== undefined && stop());
  }

  async allow(peer: string): Promise<void> {
    const rule = parsePeer(peer);
    const endpoints = this.#router.toForward(this.list.with(rule));
    const answered = new Promise<number>((resolve) => (this.#onForwarded = resolve));
    this.#send({ name: 'forward', endpoints: endpoints.map(endpointText) });
    const errno = await Promise.race([answered, this.#ended]);
    if (typeof errno !== 'number') throw new WhatifError('BUSY', 'the sandbox ended just then');
    if (errno !== 0) {
      const [code, reason] = errnoInfo(errno);
      const why = code === 'EADDRINUSE' ? 'the command uses that port itself' : reason;
      throw new WhatifError('FAILED', `cannot let ${visible(peer)} through: ${why}`, {
        hint: 'Nothing was changed. Try again when that port is free in the sandbox.',
      });
    }
    this.#router.forwarded = [...this.#router.forwarded, ...endpoints];
    this.list.add(rule);
  }

  async finish(): Promise<{ notes: string[]; disturbances: Disturbance[] }> {
    this.#child?.stdin.end();
    const failure = await this.#ended;
    if (failure !== undefined)
      this.#failures.push(`the command was ended, since its network failed: ${failure}`);
    return {
      notes: this.#resolvers.length === 0 ? [NO_RESOLVER_NOTE] : [],
      disturbances: this.#failures.map((text) => ({ code: 'network-failed', text })),
    };
  }

  nameOfPeer(peer: string): string {
    const [address = '', port] = peer.replace(/^\[::ffff:(.*)\]/, '$1').split(':');
    const host = this.#names.hostAt(address)?.name;
    return host === undefined ? peer : endpointOf({ host, port: Number(port) });
  }

  /** The helper ends when its stdin does. */
  close(): void {
    this.#child?.stdin.end();
  }

  #start(helper: string, onReady: () => void): Promise<string | undefined> {
    const child = spawnPiped(helper, 'gateway');
    this.#child = child;
    return new Promise((resolve) => {
      readValues(child.stdout, (value) => {
        const report = value as GatewayEvent;
        if (report.event === 'ready') onReady();
        else if (report.event === 'failed') resolve(describeFailure(report));
        else this.#receive(report).catch((error: unknown) => resolve(reasonOf(error)));
      });
      child.on('error', (error) => resolve(reasonOf(error)));
      child.on('close', (status, signal) =>
        resolve(status === 0 ? undefined : errorOfExit(helper, status, signal).message),
      );
    });
  }

  #send(request: GatewayRequest): void {
    // After the command's end, its last attempts are only recorded.
    if (this.#child?.stdin.writable) this.#child.stdin.write(encodeNamedRecords([request]));
  }

  async #receive(report: GatewayEvent): Promise<void> {
    if (report.event === 'query') await this.#answerQuery(report);
    if (report.event === 'attempt') this.#answerAttempt(report);
    if (report.event === 'forwarded') this.#onForwarded?.(report.errno);
    if (report.event === 'closed') this.#router.noteClosed(parseEndpoint(report.server));
    if (report.event === 'served') this.#router.noteServed(report.port);
    if (report.event === 'finished' && report.errno !== 0) {
      const [, reason] = errnoInfo(report.errno);
      this.#failures.push(`whatif could not carry every allowed connection to its end (${reason})`);
    }
  }

  async #answerQuery({ resolver, client, hex }: Datagram): Promise<void> {
    const response = await respond(Buffer.from(hex, 'hex'), this.#names);
    if (response) this.#send({ name: 'answer', resolver, client, hex: response.toString('hex') });
  }

  #answerAttempt({ client, server, sequence }: Attempt): void {
    if (this.#isRepeated(`${client} ${server} ${sequence}`)) return;
    const endpoint = parseEndpoint(server);
    const targets = this.#router
      .route(endpoint)
      .map((address) => endpointText({ address, port: endpoint.port }));
    const attempt = { client, server, sequence };
    this.#send(
      targets.length > 0 ? { name: 'relay', ...attempt, targets } : { name: 'refuse', ...attempt },
    );
  }

  #isRepeated(key: string): boolean {
    if (this.#answered.has(key)) return true;
    this.#answered.add(key);
    const [oldest = key] = this.#answered;
    if (this.#answered.size > REMEMBERED_ATTEMPTS) this.#answered.delete(oldest);
    return false;
  }
}
