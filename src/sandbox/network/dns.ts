// The sandbox's name server. It answers from names.ts, and passes no message on.
import dnsPacket, { type Packet } from 'dns-packet';
import { attempt } from '../../base/errors.js';
import { canonicalName } from './addresses.js';
import { FRESH_SECONDS, type Names } from './names.js';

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
