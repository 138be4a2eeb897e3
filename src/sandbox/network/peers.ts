// The rule for a command on the host's network. The helper lets it reach the web, the name servers
// and its own servers (native/peers/). It asks about any other peer, which passes only if it is the
// command's proxy, or shared. This also keeps the record of them all.
import { constants } from 'node:os';
import type { Controls, OpenPort } from '../../backends/backend.js';
import type { Connection } from '../../base/access.js';
import type { PeerEvent } from '../../base/helper/protocol.js';
import { endpointOf } from '../connections.js';
import { LOCALHOST, LOCALHOST_ADDRESSES, canonicalAddress } from './addresses.js';
import { proxiesIn } from './proxies.js';
import { allowsAll, EVERYTHING, type HostRule, parseRule, spellsOut } from './rules.js';
import { SeenNames } from './seen-names.js';

/** Of the peers that were reached, and again of the refused ones. */
const MOST_RECORDED = 10_000;

type Peer = Omit<PeerEvent, 'event'>;

/** A peer that the bare command would have reached. */
export interface RefusedPeer extends Peer {
  /** Its name, where that is known. */
  host: string;
}

/** `shared` are the values of --share that name a peer. */
const rulesFor = (shared: readonly string[], environment: readonly string[]): HostRule[] => [
  ...shared.map((value) => parseRule(value, '--share')),
  ...proxiesIn(environment),
];

const meansThisMachine = ({ host }: HostRule): boolean =>
  host === LOCALHOST || LOCALHOST_ADDRESSES.includes(host);

/** The same rules, for a fence that goes by ports alone. */
export const openPortsFor = (
  shared: readonly string[],
  environment: readonly string[],
): OpenPort[] =>
  rulesFor(shared, environment).map((rule) => ({
    port: rule.port ?? EVERYTHING,
    isLocal: meansThisMachine(rule),
  }));

export class Peers {
  readonly #names = new SeenNames();
  readonly #reached = new Map<string, Peer>();
  readonly #refused = new Map<string, Peer>();

  /** `whatif allow` adds to the shared peers while the command runs. */
  constructor(
    private readonly controls: Pick<Controls, 'peers'>,
    private readonly environment: readonly string[],
  ) {}

  noteQuery = (hex: string): void => this.#names.noteQuery(Buffer.from(hex, 'hex'));

  noteReached(peer: Peer): void {
    record(this.#reached, peer);
  }

  /** Gives the errno for the command's call, or 0. `onRefused` is told of each peer once. */
  async judge(peer: Peer, onRefused: (refused: Promise<RefusedPeer>) => void): Promise<number> {
    const { probe, listener } = peer;
    const rule = await this.#ruleFor(peer);
    if (rule) {
      // A program may connect a UDP socket only to learn its own address.
      if (!probe || rule.port !== EVERYTHING) this.noteReached(peer);
      return 0;
    }
    // Where nobody listens, the bare command is refused too.
    if (!probe && listener !== '0' && record(this.#refused, peer))
      onRefused(this.#hostsOf(peer).then(([host = peer.address]) => ({ ...peer, host })));
    return constants.errno.ECONNREFUSED;
  }

  /** Call when the command has ended. */
  async finish(): Promise<Connection[]> {
    const list = async (peers: Map<string, Peer>, allowed: boolean): Promise<Connection[]> => {
      const withPorts = [...peers.values()].filter(({ port }) => port > 0);
      const lists = withPorts.map(async (peer) =>
        (await this.#hostsOf(peer)).map((host): Connection => {
          return { host, port: peer.port, allowed, byDefault: true };
        }),
      );
      return (await Promise.all(lists)).flat();
    };
    const all = await Promise.all([list(this.#reached, true), list(this.#refused, false)]);
    this.#names.close();
    const [reached, refused] = all;
    // Only after `whatif allow` can one that was refused get through.
    const gotThrough = new Set(reached.map(endpointOf));
    return [...reached, ...refused.filter((each) => !gotThrough.has(endpointOf(each)))];
  }

  async #hostsOf({ address, port }: Peer): Promise<string[]> {
    if (LOCALHOST_ADDRESSES.includes(address)) return [LOCALHOST];
    const names = port > 0 ? await this.#names.namesOf(canonicalOf(address)) : [];
    return names.length > 0 ? names : [address];
  }

  async #ruleFor(peer: Peer): Promise<HostRule | undefined> {
    for (const rule of rulesFor(this.controls.peers, this.environment))
      if (await this.#covers(rule, peer)) return rule;
    return undefined;
  }

  async #covers(rule: HostRule, { address: given, port, listener }: Peer): Promise<boolean> {
    // An abstract socket has no port, and nor has a peer that could not be seen.
    if (port === 0) return allowsAll(rule);
    if (rule.port !== EVERYTHING && rule.port !== port) return false;
    if (rule.kind === 'any') return true;
    // A program tries both addresses of localhost, or the machine's own name.
    if (meansThisMachine(rule)) return listener !== undefined;
    const address = canonicalOf(given);
    if (rule.kind === 'address') return rule.host === address;
    if (rule.kind === 'name') return this.#names.leadsTo(rule.host, address);
    return (await this.#names.namesOf(address)).some((name) => spellsOut(rule, name));
  }
}

const canonicalOf = (address: string): string => canonicalAddress(address) ?? address;

/** False if it is there already, or the record is full. */
function record(peers: Map<string, Peer>, peer: Peer): boolean {
  const key = `${peer.address} ${peer.port}`;
  if (peers.has(key) || peers.size === MOST_RECORDED) return false;
  peers.set(key, peer);
  return true;
}
