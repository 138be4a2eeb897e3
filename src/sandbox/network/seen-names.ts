// Finds the names of the addresses that a command uses on the host's network. The helper sees the
// command's questions to a name server, and not the answers. So each is asked again.
import { lookup, Resolver } from 'node:dns/promises';
import { setTimeout } from 'node:timers/promises';
import { attempt } from '../../base/errors.js';
import { canonicalAddress, canonicalName } from './addresses.js';
import { staticNames } from './host.js';

const MOST_QUESTIONS = 1000;
/** The name server has just answered the same question, so it is down, or this machine is busy. */
const PATIENCE_MS = 2000;

export class SeenNames {
  readonly #resolver = new Resolver({ tries: 1 });
  readonly #questions = new Set<string>();
  /** Resolves when all so far are answered. */
  #answers: Promise<unknown> = Promise.resolve();
  readonly #names = new Map<string, Set<string>>();

  /** `query` is a DNS message, or anything else that went to a name server. */
  noteQuery(query: Buffer): void {
    this.#answers = Promise.all([this.#answers, this.#askAgain(query)]);
    // `namesOf` reports a failure.
    this.#answers.catch(() => {});
  }

  async #askAgain(query: Buffer): Promise<void> {
    const { default: dnsPacket } = await import('dns-packet');
    const { name: asked = '', type } = attempt(() => dnsPacket.decode(query))?.questions?.[0] ?? {};
    const name = canonicalName(asked);
    if (name === undefined || (type !== 'A' && type !== 'AAAA')) return;
    const key = `${type} ${name}`;
    if (this.#questions.has(key) || this.#questions.size === MOST_QUESTIONS) return;
    this.#questions.add(key);
    await this.#learn(name, this.#resolver.resolve(name, type));
  }

  /** Whether the name leads to the address, now or earlier in the run. */
  async leadsTo(name: string, address: string): Promise<boolean> {
    const isKnown = (): boolean => this.#names.get(address)?.has(name) ?? false;
    if (isKnown()) return true;
    const found = lookup(name, { all: true }).then((all) => all.map((each) => each.address));
    await this.#learn(name, found);
    return isKnown() || (await this.namesOf(address)).includes(name);
  }

  /** Those that the command has asked for, or else the first in /etc/hosts. */
  async namesOf(address: string): Promise<string[]> {
    await Promise.race([this.#answers, setTimeout(PATIENCE_MS, undefined, { ref: false })]);
    return [...(this.#names.get(address) ?? staticNames().get(address)?.slice(0, 1) ?? [])];
  }

  close(): void {
    this.#resolver.cancel();
  }

  async #learn(name: string, answer: Promise<string[]>): Promise<void> {
    // A name that cannot be looked up has no address to name.
    const addresses = await answer.catch(() => []);
    for (const address of addresses.flatMap((each) => canonicalAddress(each) ?? []))
      this.#names.set(address, (this.#names.get(address) ?? new Set<string>()).add(name));
  }
}
