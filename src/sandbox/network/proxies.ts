// Proxy variables under --allow-host. A proxy reaches any host for the command, so it is used only
// if it is on the list itself.
import { endpointOf, optionToAllow } from '../connections.js';
import { nameIn } from '../../base/platform/own-process.js';
import { canonicalAddress, canonicalName } from './addresses.js';
import type { AllowList } from './allow-list.js';

const PROXY_VARIABLE = /^((https?|ftp|all|grpc)_proxy|(npm_config|yarn|pip)_(https?_)?proxy)$/i;

const SOCKS_PORT = 1080;
const PORTS: Record<string, number> = { 'http:': 80, 'https:': 443 };

interface Proxy {
  host: string;
  port: number;
  allowed: boolean;
}

/** Without the password that the value may hold. Undefined if it cannot be understood. */
function proxyIn(value: string, list: AllowList): Proxy | undefined {
  const text = value.includes('://') ? value : `http://${value}`;
  if (!URL.canParse(text)) return undefined;
  const url = new URL(text);
  const port = url.port === '' ? (PORTS[url.protocol] ?? SOCKS_PORT) : Number(url.port);
  const address = canonicalAddress(url.hostname.replace(/^\[|\]$/g, ''));
  if (address !== undefined)
    return { host: address, port, allowed: list.allowsAddress(address, port) };
  const host = canonicalName(url.hostname);
  return host === undefined ? undefined : { host, port, allowed: list.allowsName(host, port) };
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
    const name = nameIn(entry);
    const value = entry.slice(name.length + 1);
    if (!PROXY_VARIABLE.test(name) || value === '') return true;
    const proxy = proxyIn(value, list);
    notices.add(noticeAbout(proxy));
    return proxy?.allowed;
  });
  return { environment: kept, notices: [...notices] };
}
