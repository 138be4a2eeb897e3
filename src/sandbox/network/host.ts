// What the gateway reads of the host's network: its resolver's files, and its servers on loopback.
import { readFileSync } from 'node:fs';
import { endianness, hostname } from 'node:os';
import { codeOf } from '../../base/errors.js';
import {
  canonicalAddress,
  canonicalName,
  type Endpoint,
  isLoopback,
  isUnspecified,
  LOCALHOST_ADDRESSES,
  LOCALHOST_V4,
} from './addresses.js';

/** A file that is missing or closed counts as empty, as it does for the C library. */
function readIfAny(path: string): string {
  try {
    return readFileSync(path, 'utf8');
  } catch (error) {
    if (codeOf(error) === 'ENOENT' || codeOf(error) === 'EACCES') return '';
    throw error;
  }
}

/** The words of each line, without comments. */
const rowsOf = (text: string): string[][] =>
  text.split('\n').map((line) => line.replace(/[#;].*/, '').match(/\S+/g) ?? []);

const namesIn = (words: readonly string[]): string[] =>
  words.flatMap((word) => canonicalName(word) ?? []);

/** How programs ask for names: see resolv.conf(5). */
export interface ResolverSettings {
  servers: string[];
  /** Domains that are tried behind a name. */
  search: string[];
  /** A name with fewer dots gets those first, and any other only after it has failed. */
  ndots: number;
  hostname: string | undefined;
}

export function resolverSettings(text = readIfAny('/etc/resolv.conf')): ResolverSettings {
  const own = canonicalName(hostname());
  const servers = new Set<string>();
  let search = namesIn([own?.split('.').slice(1).join('.') ?? '']);
  let ndots = 1;
  for (const [keyword, ...values] of rowsOf(text)) {
    const address = canonicalAddress(values[0] ?? '');
    if (keyword === 'nameserver' && address !== undefined)
      servers.add(isUnspecified(address) ? LOCALHOST_V4 : address);
    if (keyword === 'search' || keyword === 'domain') search = namesIn(values);
    if (keyword === 'options') ndots = Number(/ndots:(\d+)/.exec(values.join(' '))?.[1] ?? ndots);
  }
  return {
    servers: servers.size > 0 ? [...servers] : [LOCALHOST_V4],
    search,
    ndots,
    hostname: own,
  };
}

/** The names of each address in /etc/hosts. The command looks those up without asking anybody. */
export function staticNames(text = readIfAny('/etc/hosts')): Map<string, string[]> {
  const names = new Map<string, string[]>();
  for (const [first = '', ...rest] of rowsOf(text)) {
    const address = canonicalAddress(first);
    // Lists that block advertisers have many thousands of lines for 0.0.0.0.
    if (address === undefined || isUnspecified(address)) continue;
    const known = names.get(address) ?? [];
    known.push(...namesIn(rest));
    names.set(address, known);
  }
  return names;
}

/** /proc/net/tcp prints an address as 32-bit words, in the machine's byte order. */
function addressFromProc(hex: string): string | undefined {
  const bytes = Buffer.from(hex, 'hex');
  if (endianness() === 'LE') bytes.swap32();
  const groups = bytes.toString('hex').match(/.{4}/g) ?? [];
  return canonicalAddress(bytes.length === 4 ? bytes.join('.') : groups.join(':'));
}

const STATE_LISTEN = '0A';

function readLoopbackServers(): Endpoint[] {
  const table = readIfAny('/proc/net/tcp') + readIfAny('/proc/net/tcp6');
  return rowsOf(table).flatMap(([, local = '', , state]) => {
    if (state !== STATE_LISTEN) return [];
    const [hex = '', port] = local.split(':');
    const bound = addressFromProc(hex) ?? '';
    const addresses = isUnspecified(bound) ? LOCALHOST_ADDRESSES : [bound].filter(isLoopback);
    return addresses.map((address) => ({ address, port: Number(`0x${port}`) }));
  });
}

/** Reading the table takes milliseconds, and a command may try thousands of ports in a row. */
const SERVERS_FRESH_MS = 200;

/** Gives a function that says where a server of the host can be reached on loopback. */
export function watchLoopbackServers(): () => Endpoint[] {
  let servers: Endpoint[] = [];
  let freshUntil = 0;
  return () => {
    if (performance.now() < freshUntil) return servers;
    servers = readLoopbackServers();
    freshUntil = performance.now() + SERVERS_FRESH_MS;
    return servers;
  };
}
