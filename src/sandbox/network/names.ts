// The name server of --allow-host. It gives each name that the command looks up a stand-in address
// of its own, so that a connection tells which name it is for. Only allowed names are really
// resolved, and no message is passed on.
import { lookup } from 'node:dns/promises';
import dnsPacket, { type Packet } from 'dns-packet';
import { attempt, codeOf } from '../../base/errors.js';
import { canonicalAddress, canonicalName, LOCALHOST, LOCALHOST_V4 } from './addresses.js';
import type { AllowList } from './allow-list.js';
import type { ResolverSettings } from './host.js';

/** The sandbox's own addresses. RFC 2544 keeps 198.18.0.0/15 out of the Internet. */
export const OWN_V4 = '198.18.0.1';
export const OWN_V6 = 'fd77:6861:7469:6600::1';

const MOST_NAMES = 65_000;
const standInAddress = (number: number): string => `198.19.${number >> 8}.${number & 0xff}`;

/** How long the real addresses of a name are used before a look-up resolves it again. */
export const FRESH_SECONDS = 30;

/** `missing`: there is no such name. `failed`: that is not known now. */
export type Answer = { address: string } | 'missing' | 'failed';

export interface NamedHost {
  name: string;
  /** What it resolved to. Empty for a name that is not allowed. */
  addresses: string[];
}

export type Resolve = (name: string) => Promise<string[]>;

async function resolveOnHost(name: string): Promise<string[]> {
  const found = await lookup(name, { all: true, verbatim: true });
  return found.flatMap(({ address }) => canonicalAddress(address) ?? []);
}

const dotsIn = (name: string): number => name.split('.').length - 1;

export class Names {
  readonly #standIns = new Map<string, string>();
  readonly #hosts = new Map<string, NamedHost>();
  readonly #recent = new Map<string, { answer: Promise<Answer>; until: number }>();
  /** Names that were seen with a search domain behind them, and so will come without one. */
  readonly #searched = new Set<string>();

  constructor(
    private readonly list: AllowList,
    private readonly settings: ResolverSettings,
    private readonly resolve: Resolve = resolveOnHost,
  ) {}

  /** The host that a stand-in address is for. */
  hostAt(address: string): NamedHost | undefined {
    return this.#hosts.get(address);
  }

  async answer(name: string): Promise<Answer> {
    if (this.#isOwn(name)) return { address: LOCALHOST_V4 };
    if (this.list.mayResolve(name)) return this.#answerAllowed(name);
    // Any other name gets an address too, so that the review can list it with its port.
    return this.#isSearchStep(name) ? 'missing' : this.#assign({ name, addresses: [] });
  }

  #isOwn(name: string): boolean {
    if (name === LOCALHOST || name.endsWith(`.${LOCALHOST}`)) return true;
    return name === this.settings.hostname && !this.list.mentions(name);
  }

  /**
   * Whether the resolver has only put a search domain behind the name that was meant. An address
   * would end its search at the wrong name.
   */
  #isSearchStep(name: string): boolean {
    const { search, ndots } = this.settings;
    const [domain] = search
      .filter((candidate) => name.endsWith(`.${candidate}`))
      .sort((one, other) => other.length - one.length);
    if (domain === undefined || this.#searched.has(name)) return false;
    const meant = name.slice(0, -domain.length - 1);
    const candidates = [meant, ...search.map((other) => `${meant}.${other}`)];
    if (candidates.some((candidate) => this.list.mayResolve(candidate))) return true;
    // A name without a dot is meant to get the domain.
    if (dotsIn(meant) === 0 || dotsIn(meant) >= ndots) return false;
    if (this.#searched.size < MOST_NAMES) this.#searched.add(meant);
    return true;
  }

  /** The questions for IPv4 and IPv6, and those of many processes, share one look-up. */
  #answerAllowed(name: string): Promise<Answer> {
    const recent = this.#recent.get(name);
    if (recent && performance.now() < recent.until) return recent.answer;
    const answer = this.resolve(name).then(
      (addresses) => this.#assign({ name, addresses }),
      (error: unknown): Answer => {
        this.#recent.delete(name);
        return codeOf(error) === 'ENOTFOUND' ? 'missing' : 'failed';
      },
    );
    this.#recent.set(name, { answer, until: performance.now() + FRESH_SECONDS * 1000 });
    return answer;
  }

  #assign(host: NamedHost): Answer {
    let address = this.#standIns.get(host.name);
    if (address === undefined) {
      if (this.#standIns.size === MOST_NAMES) return 'failed';
      address = standInAddress(this.#standIns.size + 1);
      this.#standIns.set(host.name, address);
    }
    this.#hosts.set(address, host);
    return { address };
  }
}

/** SERVFAIL and NXDOMAIN: RFC 1035, section 4.1.1. */
const RESPONSE_CODES = { failed: 2, missing: 3 };

const FLAGS = dnsPacket.RECURSION_DESIRED | dnsPacket.RECURSION_AVAILABLE;

/** Undefined for what is no query, which a name server leaves unanswered. */
export async function respond(message: Buffer, names: Names): Promise<Buffer | undefined> {
  const query = attempt(() => dnsPacket.decode(message));
  const question = query?.questions?.[0];
  if (query?.type !== 'query' || !question) return undefined;

  const name = canonicalName(question.name);
  const answer = name === undefined ? 'missing' : await names.answer(name);
  const response: Packet = { type: 'response', id: query.id, flags: FLAGS, questions: [question] };
  if (typeof answer === 'string') {
    response.flags = FLAGS | RESPONSE_CODES[answer];
  } else if (question.type === 'A') {
    // No name has another record. The IPv4 stand-in also leads to a host that has only IPv6.
    response.answers = [
      { type: 'A', name: question.name, ttl: FRESH_SECONDS, data: answer.address },
    ];
  }
  const bytes = dnsPacket.encode(response);
  // Bytes that are not UTF-8 can triple a name's length on their way through a string.
  return name === undefined && bytes.length > message.length ? undefined : bytes;
}
