// What --allow-host allows, together with the peers of --share.
import { DEFAULT_PORTS } from '../connections.js';
import { isLocal, isLoopback, isUnspecified, LOCALHOST, LOCALHOST_ADDRESSES } from './addresses.js';
import { allowsAll, EVERYTHING, type HostRule, spellsOut } from './rules.js';

const hasPort = (rule: HostRule, port: number): boolean =>
  rule.port === undefined ? DEFAULT_PORTS.includes(port) : [port, EVERYTHING].includes(rule.port);

const coversName = (rule: HostRule, name: string): boolean =>
  rule.kind === 'any' || spellsOut(rule, name);

/** '*' of --allow-host, or '*:*' of --share. */
const isEverything = (rule: HostRule): boolean =>
  allowsAll(rule) || (rule.kind === 'any' && rule.port === undefined);

/** All names and addresses that its methods take are canonical. */
export class AllowList {
  constructor(private rules: readonly HostRule[]) {}

  /** With '*', nothing is refused. */
  get onlyRecords(): boolean {
    return this.rules.some(isEverything);
  }

  add(rule: HostRule): void {
    this.rules = [...this.rules, rule];
  }

  with(rule: HostRule): AllowList {
    return new AllowList([...this.rules, rule]);
  }

  /** The list without '*'. */
  withoutRecording(): AllowList {
    return new AllowList(this.rules.filter((rule) => !isEverything(rule)));
  }

  /** Those that are given as numbers, or implied. */
  get ports(): number[] {
    const ports = this.rules.flatMap(({ port }) =>
      port === EVERYTHING ? [] : (port ?? DEFAULT_PORTS),
    );
    return [...new Set(ports)];
  }

  get hasAnyPort(): boolean {
    return this.onlyRecords || this.rules.some(({ port }) => port === EVERYTHING);
  }

  /** Those that are given as such. */
  get addresses(): string[] {
    return this.rules.filter(({ kind }) => kind === 'address').map(({ host }) => host);
  }

  /** Whether the list has this name or its domain, on any port. '*' does not count. */
  mentions(name: string): boolean {
    return this.rules.some((rule) => spellsOut(rule, name));
  }

  /** Whether the name is allowed on some port. No other name is sent to a name server. */
  mayResolve(name: string): boolean {
    return this.rules.some((rule) => coversName(rule, name));
  }

  allowsName(name: string, port: number): boolean {
    if (this.onlyRecords) return true;
    return this.rules.some((rule) => coversName(rule, name) && hasPort(rule, port));
  }

  /** For a connection to an address that came from no name. */
  allowsAddress(address: string, port: number): boolean {
    const covers = ({ kind, host }: HostRule): boolean => {
      if (kind === 'any') return !isLocal(address);
      return host === LOCALHOST ? LOCALHOST_ADDRESSES.includes(address) : host === address;
    };
    return this.onlyRecords || this.rules.some((rule) => covers(rule) && hasPort(rule, port));
  }

  /**
   * Whether an allowed name may lead here. Whoever controls a name can point it at this machine or
   * its network, so a local address must be on the list itself.
   */
  allowsTarget(address: string, port: number): boolean {
    if (this.onlyRecords || !isLocal(address)) return true;
    const isThisMachine = isLoopback(address) || isUnspecified(address);
    const covers = ({ host }: HostRule): boolean =>
      host === LOCALHOST ? isThisMachine : host === address;
    return this.rules.some(
      (rule) => covers(rule) && (rule.port === undefined || hasPort(rule, port)),
    );
  }
}
