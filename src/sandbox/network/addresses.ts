// Host names and IP addresses in one spelling each, and which addresses are local.
import { BlockList, isIP, isIPv4 } from 'node:net';
import { domainToASCII } from 'node:url';

export interface Endpoint {
  /** Canonical. */
  address: string;
  port: number;
}

export const LOCALHOST = 'localhost';
export const LOCALHOST_V4 = '127.0.0.1';
export const LOCALHOST_ADDRESSES: readonly string[] = [LOCALHOST_V4, '::1'];

const LONGEST_NAME = 253;
const LABEL = /^[a-z0-9_-]{1,63}$/;

/** In lower case and Punycode, with no final dot. Undefined for an address, or what is no name. */
export function canonicalName(text: string): string | undefined {
  // domainToASCII would decode the first of these, and cut the name off at the others.
  if (/[%/\\?#\s]/.test(text)) return undefined;
  const name = domainToASCII(text).replace(/\.$/, '');
  const isName = name.length <= LONGEST_NAME && name.split('.').every((label) => LABEL.test(label));
  return isName && !isIP(name) ? name : undefined;
}

/** The IPv4 address in two groups of an IPv6 one. A group that "::" stands for is empty. */
function embeddedV4(high = '', low = ''): string {
  const groups = [high, low].map((group) => Number(`0x0${group}`));
  return groups.flatMap((group) => [group >> 8, group & 0xff]).join('.');
}

/** IPv6 in its short form with no zone, and an IPv4-mapped address as IPv4. */
export function canonicalAddress(text: string): string | undefined {
  if (!isIP(text)) return undefined;
  if (isIPv4(text)) return text;
  const address = new URL(`http://[${text.replace(/%.*/, '')}]`).hostname.slice(1, -1);
  const mapped = /^::ffff:(\w+):(\w+)$/.exec(address);
  return mapped ? embeddedV4(mapped[1], mapped[2]) : address;
}

function rangeTest(ranges: readonly string[]): (address: string) => boolean {
  const familyOf = (address: string): 'ipv4' | 'ipv6' => (isIPv4(address) ? 'ipv4' : 'ipv6');
  const list = new BlockList();
  for (const range of ranges) {
    const [base = '', length] = range.split('/');
    list.addSubnet(base, Number(length), familyOf(base));
  }
  return (address) => list.check(address, familyOf(address));
}

export const isLoopback = rangeTest(['127.0.0.0/8', '::1/128']);

/** A server on such an address takes all; a connection to it goes to loopback. */
export const isUnspecified = (address: string): boolean =>
  address === '0.0.0.0' || address === '::';

export const isLinkLocalV6 = rangeTest(['fe80::/10']);

const isInLocalRange = rangeTest([
  ...['0.0.0.0/8', '127.0.0.0/8', '::/96'], // this machine, and IPv4-compatible addresses
  ...['169.254.0.0/16', 'fe80::/10'], // link-local
  ...['10.0.0.0/8', '172.16.0.0/12', '192.168.0.0/16', 'fc00::/7', 'fec0::/10'], // private
  ...['100.64.0.0/10', '192.0.0.0/24', '64:ff9b:1::/48', '::ffff:0:0:0/96'], // a provider's own
  ...['224.0.0.0/3', 'ff00::/8'], // multicast and reserved
]);

/** NAT64 and 6to4, which a router turns into the IPv4 address that they hold. */
const TRANSLATED = [/^64:ff9b::(?:(\w+):)?(\w*)$/, /^2002:(\w*):(\w*)/];

/** Whether a canonical address is of this machine or of a network that is not public. */
export function isLocal(address: string): boolean {
  const translated = TRANSLATED.map((pattern) => pattern.exec(address)).find(Boolean);
  return isInLocalRange(translated ? embeddedV4(translated[1], translated[2]) : address);
}
