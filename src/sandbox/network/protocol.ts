// What whatif and its helper say to each other in the mode `gateway`. See native/gateway/.
import type { FailedEvent } from '../../base/helper/protocol.js';
import { canonicalAddress, type Endpoint } from './addresses.js';

/** An address, a space and a port. */
type EndpointText = string;

export const endpointText = ({ address, port }: Endpoint): EndpointText => `${address} ${port}`;

export function parseEndpoint(text: EndpointText): Endpoint {
  const [address = '', port] = text.split(' ');
  return { address: canonicalAddress(address) ?? address, port: Number(port) };
}

/** A SYN of the command's. */
export type Attempt = { client: EndpointText; server: EndpointText; sequence: number };

/** A DNS message. `resolver` is an index into the `resolvers` of "attach". */
export type Datagram = { resolver: number; client: EndpointText; hex: string };

export type GatewayRequest =
  | {
      name: 'attach';
      /** A process in the sandbox's namespaces. */
      pid: number;
      userNamespace: boolean;
      ownV4: EndpointText;
      ownV6: EndpointText;
      forwarded: readonly EndpointText[];
      resolvers: readonly EndpointText[];
    }
  /** More for `forwarded`: all of them, or none. */
  | { name: 'forward'; endpoints: readonly EndpointText[] }
  | ({ name: 'answer' } & Datagram)
  | ({ name: 'refuse' } & Attempt)
  | ({ name: 'relay'; targets: readonly EndpointText[] } & Attempt);

export type GatewayEvent =
  | FailedEvent
  | { event: 'ready' }
  | { event: 'forwarded'; errno: number }
  | ({ event: 'query' } & Datagram)
  | ({ event: 'attempt' } & Attempt)
  /** A port on the sandbox's loopback has refused a connection; has then accepted one. */
  | { event: 'closed'; server: EndpointText }
  | { event: 'served'; port: number }
  /** Its last word. `errno` is not 0 if it could not carry an allowed connection. */
  | { event: 'finished'; errno: number };
