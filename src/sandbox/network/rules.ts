// Reads the values of --allow-host, and those of --share and `whatif allow` that name a peer.
import { isIP } from 'node:net';
import { domainToASCII } from 'node:url';
import { isPeer } from '../../base/access.js';
import { WhatifError } from '../../base/errors.js';
import { shellWord, visible } from '../../base/text/quote.js';
import { canonicalAddress, canonicalName } from './addresses.js';
import type { Controls } from '../../backends/backend.js';

export const EVERYTHING = '*';

export interface HostRule {
  kind: 'any' | 'subdomains' | 'name' | 'address';
  /** Canonical. For `subdomains`, it is the ending with its dot. */
  host: string;
  /** Only --share takes "*". */
  port: number | typeof EVERYTHING | undefined;
}

const HIGHEST_PORT = 65535;
const FORMS =
  "It takes a name, '*.example.com', an address such as 192.0.2.1 or '[2001:db8::1]', or '*', " +
  'each with an optional :PORT.';

const SHARE_FORMS = "A peer is HOST:PORT, such as localhost:5432. Either part may be '*'.";

type Refuse = (problem: string, hint?: string) => never;

/** For the likely ways to get it wrong. */
function checkForm(value: string, refuse: Refuse): void {
  if (value.includes('://')) {
    const host = URL.canParse(value) ? new URL(value).host : '';
    refuse('is a URL', host ? `Give only its host: --allow-host ${visible(host)}` : FORMS);
  }
  if (/\S[,\s]+\S/.test(value)) refuse('is a list', 'Give the option once for each host.');
  if (value.includes('/'))
    refuse('has a path or a range', 'Only whole hosts and single addresses can be allowed.');
}

function splitPort(value: string, refuse: Refuse): [host: string, port: string | undefined] {
  if (isIP(value)) return [value, undefined];
  const match = /^(?:\[([^:]*:[^\]]*)\]|([^:[]*))(?::(.*))?$/s.exec(value);
  if (!match) return refuse('is no host');
  const [, bracketed, plain, port] = match;
  return [bracketed ?? plain ?? '', port];
}

function parsePort(text: string | undefined, refuse: Refuse): number | undefined {
  if (text === undefined) return undefined;
  if (/^[1-9]\d*$/.test(text) && Number(text) <= HIGHEST_PORT) return Number(text);
  return refuse('has a bad port', `A port is one number from 1 to ${HIGHEST_PORT}.`);
}

/** Throws on a bad value. */
export function parseRule(
  value: string,
  option: '--allow-host' | '--share' | 'whatif allow',
): HostRule {
  const isOfPeer = option !== '--allow-host';
  const refuse: Refuse = (problem, hint = isOfPeer ? SHARE_FORMS : FORMS) => {
    throw new WhatifError('USAGE', `${option} "${visible(value)}" ${problem}`, { hint });
  };
  checkForm(value, refuse);
  const [host, portText] = splitPort(value, refuse);
  const isAnyPort = isOfPeer && portText === EVERYTHING;
  const port = isAnyPort ? EVERYTHING : parsePort(portText, refuse);
  if (host === EVERYTHING) return { kind: 'any', host, port };
  const address = canonicalAddress(host);
  if (address !== undefined) return { kind: 'address', host: address, port };

  const hasWildcard = host.startsWith('*.');
  const name = canonicalName(hasWildcard ? host.slice(2) : host);
  if (name !== undefined)
    return hasWildcard
      ? { kind: 'subdomains', host: `.${name}`, port }
      : { kind: 'name', host: name, port };
  if (/^\d+$/.test(value))
    refuse('has no host', `For a server on this machine: ${option} localhost:${value}`);
  // Programs disagree on what 010.0.0.1 and 0x7f.1 mean.
  if (isIP(domainToASCII(host)))
    refuse('is an ambiguous address', 'Write four decimal numbers, with no leading zeros.');
  return refuse('is no host');
}

/** For `whatif allow`. Throws on a bad value. */
export function parsePeer(value: string): HostRule {
  if (isPeer(value)) return parseRule(value, 'whatif allow');
  throw new WhatifError('USAGE', `"${visible(value)}" is no peer`, { hint: SHARE_FORMS });
}

export const spellsOut = ({ kind, host }: HostRule, name: string): boolean =>
  kind === 'subdomains' ? name.endsWith(host) : kind === 'name' && name === host;

export const allowsAll = ({ kind, port }: HostRule): boolean =>
  kind === 'any' && port === EVERYTHING;

/** For `whatif allow`: from now on, and until the run ends, the peer is as one of --share. */
export async function allowPeer(controls: Controls, peer: string): Promise<void> {
  parsePeer(peer);
  const { gateway, noNetwork, openPorts } = controls;
  if (gateway) return gateway.allow(peer);
  if (noNetwork) {
    throw new WhatifError('REFUSED', 'that sandbox has no network, and keeps that limit', {
      hint: `Use a new sandbox, with --allow-host ${shellWord(peer)} in place of --no-network.`,
    });
  }
  if (openPorts) {
    throw new WhatifError('REFUSED', "macOS cannot change a running command's fence", {
      hint: `End the command, and run it again with --share ${shellWord(peer)}.`,
    });
  }
  controls.peers = [...controls.peers, peer];
}
