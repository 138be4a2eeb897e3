// Decides where each connection of the command may go, and keeps the record of them.
import type { Connection } from '../../base/access.js';
import { endpointOf } from '../connections.js';
import { type Endpoint, isLoopback, LOCALHOST, LOCALHOST_ADDRESSES } from './addresses.js';
import type { AllowList } from './allow-list.js';
import type { NamedHost, Names } from './names.js';
import { endpointText } from './protocol.js';

/** Of the allowed connections, and again of the refused ones. */
const MOST_RECORDED = 10_000;

interface Route {
  connection: Connection;
  /** The addresses to try, in order. None if it is refused. */
  targets: string[];
}

export interface HostNetwork {
  staticNames: ReadonlyMap<string, readonly string[]>;
  loopbackServers: () => Endpoint[];
}

export class Router {
  /** The endpoints on the sandbox's loopback that stand for the host's. */
  forwarded: Endpoint[] = [];
  readonly #allowed = new Map<string, Connection>();
  readonly #refused = new Map<string, Connection>();
  /**
   * By port: refusals on loopback, which count unless the command later serves that port itself.
   */
  readonly #closed = new Map<number, Connection>();

  constructor(
    private readonly list: AllowList,
    private readonly names: Pick<Names, 'hostAt'>,
    private readonly host: HostNetwork,
  ) {
    this.forwarded = this.toForward(list);
  }

  /** Those that `list` calls for, and that are not forwarded yet. */
  toForward(list: AllowList): Endpoint[] {
    const { host } = this;
    const loopback = [...LOCALHOST_ADDRESSES, ...list.addresses, ...host.staticNames.keys()];
    // '*' must not take a port from the command's own servers unless the host uses it.
    const strict = list.withoutRecording();
    const listed = loopback
      .filter(isLoopback)
      .flatMap((address) => list.ports.map((port) => ({ address, port })))
      .filter((endpoint) => this.#judge(endpoint, strict).connection.allowed);
    const inUse = list.hasAnyPort ? host.loopbackServers() : [];
    const all = [...listed, ...inUse.filter((each) => this.#judge(each, list).connection.allowed)];
    const byText = new Map(all.map((endpoint) => [endpointText(endpoint), endpoint]));
    for (const endpoint of this.forwarded) byText.delete(endpointText(endpoint));
    return [...byText.values()];
  }

  get connections(): Connection[] {
    return [...this.#allowed.values(), ...this.#refused.values(), ...this.#closed.values()];
  }

  /** Records an attempt to connect, and gives the addresses that it may go to. */
  route(server: Endpoint): string[] {
    const { connection, targets } = this.#judge(server, this.list);
    const record = connection.allowed ? this.#allowed : this.#refused;
    if (record.size < MOST_RECORDED) record.set(endpointOf(connection), connection);
    // Only after `whatif allow` can one that was refused get through.
    if (connection.allowed) this.#refused.delete(endpointOf(connection));
    if (connection.allowed && isLoopback(server.address)) this.#closed.delete(server.port);
    return targets;
  }

  /** A closed port on the sandbox's loopback is a refusal only if the host has a server there. */
  noteClosed(server: Endpoint): void {
    // A program tries both addresses of localhost, and the list may have only one.
    const hasOtherFamily = this.forwarded.some(({ port }) => port === server.port);
    if (hasOtherFamily && LOCALHOST_ADDRESSES.includes(server.address)) return;
    const isSameHost = ({ address }: Endpoint): boolean =>
      address === server.address ||
      [address, server.address].every((one) => LOCALHOST_ADDRESSES.includes(one));
    const servers = this.host.loopbackServers();
    if (!servers.some((other) => other.port === server.port && isSameHost(other))) return;
    const { connection } = this.#judge(server, this.list);
    this.#closed.set(server.port, { ...connection, allowed: false });
  }

  noteServed(port: number): void {
    this.#closed.delete(port);
  }

  #judge({ address, port }: Endpoint, list: AllowList): Route {
    const named = this.names.hostAt(address);
    if (named) return judgeName(named, port, list);

    // The command may have found the address in /etc/hosts, under any of its names there.
    const aliases = this.host.staticNames.get(address) ?? [];
    const name = aliases.find(
      (alias) => alias !== LOCALHOST && list.mentions(alias) && list.allowsName(alias, port),
    );
    if (name !== undefined) return judgeName({ name, addresses: [address] }, port, list);

    const usualName = LOCALHOST_ADDRESSES.includes(address) ? LOCALHOST : aliases[0];
    const host = list.addresses.includes(address) ? address : (usualName ?? address);
    const allowed = list.allowsAddress(address, port);
    return { connection: { host, port, allowed }, targets: allowed ? [address] : [] };
  }
}

function judgeName({ name, addresses }: NamedHost, port: number, list: AllowList): Route {
  const refusal = { host: name, port, allowed: false };
  if (!list.allowsName(name, port)) return { connection: refusal, targets: [] };
  const targets = addresses.filter((address) => list.allowsTarget(address, port));
  if (targets.length > 0) return { connection: { ...refusal, allowed: true }, targets };
  return { connection: { ...refusal, localAddress: addresses[0] }, targets };
}
