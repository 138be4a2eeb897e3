// The values of --allow-host, and what they allow.
import { isIP } from 'node:net';
import { domainToASCII } from 'node:url';
import { WhatifError } from '../../base/errors.js';
import { DEFAULT_PORTS } from '../connections.js';
import { visible } from '../../base/text/quote.js';
import {
  canonicalAddress,
  canonicalName,
  isLocal,
  isLoopback,
  isUnspecified,
  LOCALHOST,
  LOCALHOST_ADDRESSES,
} from './addresses.js';

interface AllowRule {
  kind: 'any' | 'subdomains' | 'name' | 'address';
  /** Canonical. For `subdomains`, it is the ending with its dot. */
  host: string;
  port: number | undefined;
}

const EVERYTHING = '*';
const HIGHEST_PORT = 65535;
const FORMS =
  "It takes a name, '*.example.com', an address such as 192.0.2.1 or '[2001:db8::1]', or '*', " +
  'each with an optional :PORT.';

function refuse(value: string, problem: string, hint = FORMS): never {
  throw new WhatifError('USAGE', `--allow-host "${visible(value)}" ${problem}`, { hint });
}

/** For the likely ways to get it wrong. */
function checkForm(value: string): void {
  if (value.includes('://')) {
    const host = URL.canParse(value) ? new URL(value).host : '';
    refuse(value, 'is a URL', host ? `Give only its host: --allow-host ${visible(host)}` : FORMS);
  }
  if (/\S[,\s]+\S/.test(value)) refuse(value, 'is a list', 'Give the option once for each host.');
  if (value.includes('/'))
    refuse(value, 'has a path or a range', 'Only whole hosts and single addresses can be allowed.');
}

function splitPort(value: string): [host: string, port: number | undefined] {
  if (isIP(value)) return [value, undefined];
  const match = /^(?:\[(.*:.*)\]|([^:[]*))(?::(.*))?$/s.exec(value);
  if (!match) refuse(value, 'is no host');
  const [, bracketed, plain, port] = match;
  const host = bracketed ?? plain ?? '';
  if (port === undefined) return [host, undefined];
  if (!/^[1-9]\d*$/.test(port) || Number(port) > HIGHEST_PORT)
    refuse(value, 'has a bad port', `A port is one number from 1 to ${HIGHEST_PORT}.`);
  return [host, Number(port)];
}

function parseRule(value: string): AllowRule {
  checkForm(value);
  const [host, port] = splitPort(value);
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
    refuse(value, 'has no host', `For a server on this machine: --allow-host localhost:${value}`);
  // Programs disagree on what 010.0.0.1 and 0x7f.1 mean.
  if (isIP(domainToASCII(host)))
    refuse(value, 'is an ambiguous address', 'Write four decimal numbers, with no leading zeros.');
  refuse(value, 'is no host');
}

const hasPort = (rule: AllowRule, port: number): boolean =>
  rule.port === undefined ? DEFAULT_PORTS.includes(port) : rule.port === port;

const spellsOut = ({ kind, host }: AllowRule, name: string): boolean =>
  kind === 'subdomains' ? name.endsWith(host) : kind === 'name' && name === host;

const coversName = (rule: AllowRule, name: string): boolean =>
  rule.kind === 'any' || spellsOut(rule, name);

/** All names and addresses that its methods take are canonical. */
export class AllowList {
  /** With '*', nothing is refused. */
  readonly onlyRecords: boolean;
  readonly #rules: AllowRule[];

  /** Throws on a bad value. */
  constructor(private readonly values: readonly string[]) {
    this.#rules = values.map(parseRule);
    this.onlyRecords = values.includes(EVERYTHING);
  }

  /** The list without '*'. */
  withoutRecording(): AllowList {
    return new AllowList(this.values.filter((value) => value !== EVERYTHING));
  }

  get ports(): number[] {
    return [...new Set(this.#rules.flatMap(({ port }) => port ?? DEFAULT_PORTS))];
  }

  /** Those that are given as such. */
  get addresses(): string[] {
    return this.#rules.filter(({ kind }) => kind === 'address').map(({ host }) => host);
  }

  /** Whether the list has this name or its domain, on any port. '*' does not count. */
  mentions(name: string): boolean {
    return this.#rules.some((rule) => spellsOut(rule, name));
  }

  /** Whether the name is allowed on some port. No other name is sent to a name server. */
  mayResolve(name: string): boolean {
    return this.#rules.some((rule) => coversName(rule, name));
  }

  allowsName(name: string, port: number): boolean {
    if (this.onlyRecords) return true;
    return this.#rules.some((rule) => coversName(rule, name) && hasPort(rule, port));
  }

  /** For a connection to an address that came from no name. */
  allowsAddress(address: string, port: number): boolean {
    const covers = ({ kind, host }: AllowRule): boolean => {
      if (kind === 'any') return !isLocal(address);
      return host === LOCALHOST ? LOCALHOST_ADDRESSES.includes(address) : host === address;
    };
    return this.onlyRecords || this.#rules.some((rule) => covers(rule) && hasPort(rule, port));
  }

  /**
   * Whether an allowed name may lead here. Whoever controls a name can point it at this machine or
   * its network, so a local address must be on the list itself.
   */
  allowsTarget(address: string, port: number): boolean {
    if (this.onlyRecords || !isLocal(address)) return true;
    const isThisMachine = isLoopback(address) || isUnspecified(address);
    const covers = ({ host }: AllowRule): boolean =>
      host === LOCALHOST ? isThisMachine : host === address;
    return this.#rules.some((rule) => covers(rule) && (rule.port ?? port) === port);
  }
}
