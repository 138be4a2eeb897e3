// The rule on peers, in a profile of sandbox-exec. A profile knows only "localhost" and "*" as
// hosts, and cannot tell whose a server is. So on this machine it closes the ports at which
// something listens when the command starts.
import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import type { OpenPort } from '../backend.js';

const WEB_PORTS = [80, 443];
const DNS_PORT = 53;

/** From rows such as "tcp46  0  0  *.5432  *.*  LISTEN" and "udp4  0  0  127.0.0.1.8125  *.*". */
export function parseListeningPorts(listing: string): number[] {
  const rows = listing.matchAll(/^(?:tcp|udp)\d* +\d+ +\d+ +\S+\.(\d+) +\*\.\*(?: +LISTEN)? *$/gm);
  return [...new Set([...rows].map(([, port]) => Number(port)))];
}

export async function listeningPorts(): Promise<number[]> {
  const { stdout } = await promisify(execFile)('/usr/sbin/netstat', ['-anW'], {
    maxBuffer: 2 ** 28,
  });
  return parseListeningPorts(stdout);
}

const remote = (host: string, port: number | string): string => `(remote ip "${host}:${port}")`;

/** A later rule overrides an earlier one. */
export function networkRules(taken: readonly number[], open: readonly OpenPort[]): string[] {
  if (open.some(({ port, isLocal }) => port === '*' && !isLocal)) return [];
  const rule = (verb: string, filters: readonly string[]): string[] =>
    filters.length > 0 ? [`(${verb} network-outbound ${filters.join(' ')})`] : [];
  const closed = taken.filter((port) => port !== DNS_PORT);
  return [
    ...rule('deny', [remote('*', '*')]),
    ...rule('allow', [
      remote('localhost', '*'),
      ...[...WEB_PORTS, DNS_PORT].map((port) => remote('*', port)),
    ]),
    ...rule(
      'deny',
      closed.map((port) => remote('localhost', port)),
    ),
    ...rule(
      'allow',
      open.map(({ port, isLocal }) => remote(isLocal ? 'localhost' : '*', port)),
    ),
  ];
}
