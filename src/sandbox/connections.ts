// Puts the connections of a sandbox's runs into words.
import type { Connection } from '../base/access.js';
import { shellWord } from '../base/text/quote.js';
import { formatNumber } from '../base/text/units.js';

/** What a host stands for when it is given without a port. */
export const DEFAULT_PORTS: readonly number[] = [80, 443];

const MOST_NAMED = 50;

const withBrackets = (host: string): string => (host.includes(':') ? `[${host}]` : host);

export const endpointOf = ({ host, port }: Pick<Connection, 'host' | 'port'>): string =>
  `${withBrackets(host)}:${port}`;

export const isRefusedByList = ({ allowed, byDefault }: Connection): boolean =>
  !allowed && !byDefault;

/** The option that would let a refused connection through. */
export function optionToAllow({ host, port, localAddress }: Connection): string {
  const name = withBrackets(localAddress ?? host);
  const needsPort = localAddress !== undefined || !DEFAULT_PORTS.includes(port);
  return `--allow-host ${shellWord(needsPort ? `${name}:${port}` : name)}`;
}

/** A refused connection, and what to do about it. */
function describeRefusal(connection: Connection): string {
  const { localAddress } = connection;
  const why = localAddress === undefined ? '' : `, which leads to ${localAddress}`;
  return `${endpointOf(connection)}${why}; to allow it: ${optionToAllow(connection)}`;
}

/** For the review: one note for the hosts that were reached, and one for each that
 * --allow-host refused. Any other refusal is a disturbance. */
export function connectionNotes(connections: readonly Connection[] = []): string[] {
  const reached = connections.filter(({ allowed }) => allowed).map(endpointOf);
  const refused = connections.filter(isRefusedByList).map(describeRefusal);
  const shorten = (items: string[]): string[] => {
    const more = `${formatNumber(items.length - MOST_NAMED)} more, which --json lists`;
    return items.length > MOST_NAMED ? [...items.slice(0, MOST_NAMED), more] : items;
  };
  const notes = shorten(refused).map((refusal) => `refused ${refusal}`);
  if (reached.length === 0) return notes;
  return [`reached ${shorten(reached).join(', ')}: what the command did there is real`, ...notes];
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
