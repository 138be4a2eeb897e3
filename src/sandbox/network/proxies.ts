// The proxies that the environment names. One reaches any host for the command, so under
// --allow-host it is used only if it is on the list itself.
import { endpointOf, optionToAllow } from '../connections.js';
import { nameIn } from '../../base/platform/own-process.js';
import { canonicalAddress, canonicalName } from './addresses.js';
import type { AllowList } from './allow-list.js';
import type { HostRule } from './rules.js';

const PROXY_VARIABLE =
  /^((https?|ftp|all|grpc)_proxy|(npm_config|yarn|pip|cargo)_(https?_)?proxy)$/i;

const SOCKS_PORT = 1080;
const PORTS: Record<string, number> = { 'http:': 80, 'https:': 443 };

interface Proxy {
  host: string;
  port: number;
  allowed: boolean;
}

/** Without the password that the value may hold. Undefined if it cannot be understood. */
function ruleFor(value: string): (HostRule & { port: number }) | undefined {
  const text = value.includes('://') ? value : `http://${value}`;
  if (!URL.canParse(text)) return undefined;
  const url = new URL(text);
  const port = url.port === '' ? (PORTS[url.protocol] ?? SOCKS_PORT) : Number(url.port);
  const address = canonicalAddress(url.hostname.replace(/^\[|\]$/g, ''));
  if (address !== undefined) return { kind: 'address', host: address, port };
  const host = canonicalName(url.hostname);
  return host === undefined ? undefined : { kind: 'name', host, port };
}

/** The value of an entry of the environment, if that sets a proxy. */
function proxyValueIn(entry: string): string | undefined {
  const name = nameIn(entry);
  return (PROXY_VARIABLE.test(name) && entry.slice(name.length + 1)) || undefined;
}

export function proxiesIn(environment: readonly string[]): HostRule[] {
  const values = environment.flatMap((entry) => proxyValueIn(entry) ?? []);
  return values.flatMap((value) => ruleFor(value) ?? []);
}

function proxyIn(value: string, list: AllowList): Proxy | undefined {
  const rule = ruleFor(value);
  if (!rule) return undefined;
  const { kind, host, port } = rule;
  const allowed = kind === 'name' ? list.allowsName(host, port) : list.allowsAddress(host, port);
  return { host, port, allowed };
}

function noticeAbout(proxy: Proxy | undefined): string {
  if (!proxy) return 'a proxy variable names no host, so the command connects directly';
  const subject = `the proxy ${endpointOf(proxy)}`;
  if (proxy.allowed) return `what goes through ${subject} is neither limited nor listed`;
  return (
    `${subject} is not an allowed host, so the command connects directly. ` +
    `To use it, with no limit on what it reaches: ${optionToAllow(proxy)}`
  );
}

/** The environment without the proxies that the command could not reach, and what to tell of it. */
export function withAllowedProxies(
  environment: readonly string[],
  list: AllowList,
): { environment: string[]; notices: string[] } {
  const notices = new Set<string>();
  const kept = environment.filter((entry) => {
    const value = proxyValueIn(entry);
    if (value === undefined) return true;
    const proxy = proxyIn(value, list);
    notices.add(noticeAbout(proxy));
    return proxy?.allowed;
  });
  return { environment: kept, notices: [...notices] };
}
