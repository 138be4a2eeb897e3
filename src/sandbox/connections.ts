// Puts the connections of a sandbox's runs into words.
import type { Connection } from '../base/access.js';
import type { Disturbance } from '../base/disturbance.js';
import { shellWord } from '../base/text/quote.js';
import { formatNumber } from '../base/text/units.js';

/** What a host stands for when it is given without a port. */
export const DEFAULT_PORTS: readonly number[] = [80, 443];

/** How many hosts a note names. */
const MOST_REACHED = 50;
const MOST_REFUSED = 10;

const withBrackets = (host: string): string => (host.includes(':') ? `[${host}]` : host);

export const endpointOf = ({ host, port }: Pick<Connection, 'host' | 'port'>): string =>
  `${withBrackets(host)}:${port}`;

export const isRefusedByList = ({ allowed, byDefault }: Connection): boolean =>
  !allowed && !byDefault;

/** Whether a refused peer was reached after all, which only `whatif allow` brings about. */
export const gotThrough = ({ code, share }: Disturbance, all: readonly Connection[]): boolean =>
  code === 'refused-peer' && all.some((each) => each.allowed && endpointOf(each) === share);

/** The option that would let a refused connection through. */
export function optionToAllow({ host, port, localAddress }: Connection): string {
  const name = withBrackets(localAddress ?? host);
  const needsPort = localAddress !== undefined || !DEFAULT_PORTS.includes(port);
  return `--allow-host ${shellWord(needsPort ? `${name}:${port}` : name)}`;
}

function describeRefused(connection: Connection): string {
  const { localAddress } = connection;
  const why = localAddress === undefined ? '' : `, which leads to ${localAddress}`;
  return endpointOf(connection) + why;
}

function listUpTo(most: number, items: readonly string[]): string {
  const more = `${formatNumber(items.length - most)} more, which --json lists`;
  return (items.length > most ? [...items.slice(0, most), more] : items).join(', ');
}

/**
 * For the review: one note for the hosts that were reached, and one for those that --allow-host
 * refused. Any other refusal is a disturbance.
 */
export function connectionNotes(connections: readonly Connection[] = []): string[] {
  const reached = connections.filter(({ allowed }) => allowed).map(endpointOf);
  const refused = connections.filter(isRefusedByList);
  const notes: string[] = [];
  if (reached.length > 0)
    notes.push(`reached ${listUpTo(MOST_REACHED, reached)}: what the command did there is real`);
  if (refused.length > 0) {
    const hosts = listUpTo(MOST_REFUSED, refused.map(describeRefused));
    const options = [...new Set(refused.slice(0, MOST_REFUSED).map(optionToAllow))].join(' ');
    notes.push(`refused ${hosts}; to allow ${refused.length === 1 ? 'it' : 'them'}: ${options}`);
  }
  return notes;
}

/** Each once. A refusal is out of date when a later run has reached that host. */
export function joinConnections(
  earlier: readonly Connection[],
  later: readonly Connection[],
): Connection[] {
  const reached = new Set(later.filter(({ allowed }) => allowed).map(endpointOf));
  const kept = earlier.filter((connection) => !reached.has(endpointOf(connection)));
  const keyOf = (connection: Connection): string =>
    `${endpointOf(connection)} ${connection.allowed}`;
  return [...new Map([...kept, ...later].map((each) => [keyOf(each), each])).values()];
}

/** As `--json` and the library give them. */
export function connectionRecords(
  connections: readonly Connection[] = [],
): Pick<Connection, 'host' | 'port' | 'allowed'>[] {
  return connections.map(({ host, port, allowed }) => ({ host, port, allowed }));
}
