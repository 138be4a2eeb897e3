// Brings a transcript or a history home. The host's file only ever grows, since nobody reviews this.
import { attempt } from '../../base/errors.js';
import { nameOf } from '../../base/paths.js';
import { isStale, type WithAfter } from '../../tree/model.js';
import { appendOnHost, replaceOnHost } from './host-files.js';
import { readIfThere } from '../../tree/version.js';

/** A transcript can be far larger than what whatif otherwise reads whole. */
export const LARGEST_OWN_FILE = 2e9;
const NEWLINE = 0x0a;

/** How long the whole lines are that both begin with. */
function sharedLength(a: Buffer, b: Buffer): number {
  let length = 0;
  for (let end = a.indexOf(NEWLINE); end >= 0; end = a.indexOf(NEWLINE, length)) {
    if (!a.subarray(length, end + 1).equals(b.subarray(length, end + 1))) break;
    length = end + 1;
  }
  return length;
}

function* linesOf(content: Buffer): Generator<string> {
  for (let start = 0; start < content.length;) {
    const newline = content.indexOf(NEWLINE, start);
    const end = newline < 0 ? content.length : newline;
    yield content.toString('latin1', start, end);
    start = end + 1;
  }
}

/** What to append to the host's file, so that it has all the lines of the sandbox's. */
export function missingLines(sandbox: Buffer, host: Buffer): Buffer {
  if (sandbox.subarray(0, host.length).equals(host)) return sandbox.subarray(host.length);
  const shared = sharedLength(sandbox, host);
  const known = new Set(linesOf(host.subarray(shared)));
  const lines = [...linesOf(sandbox.subarray(shared))].filter((line) => !known.has(line));
  if (lines.length > 0 && host.at(-1) !== NEWLINE) lines.unshift('');
  return Buffer.concat(lines.map((line) => Buffer.from(`${line}\n`, 'latin1')));
}

/** Gemini's history is one JSON array. Undefined unless both are. */
export function joinedLists(sandbox: Buffer, host: Buffer): Buffer | undefined {
  const [own, known] = [sandbox, host].map((side) =>
    attempt((): unknown => JSON.parse(side.toString())),
  );
  if (!Array.isArray(own) || !Array.isArray(known)) return undefined;
  const texts = new Set(known.map((item) => JSON.stringify(item)));
  const missing = own.filter((item) => !texts.has(JSON.stringify(item)));
  return Buffer.from(JSON.stringify(known.concat(missing), undefined, 2));
}

/** False if the host keeps another version. */
export function bringConversation(change: WithAfter, content: Buffer): boolean {
  const { path, after } = change;
  const host = readIfThere(path, LARGEST_OWN_FILE);
  if (path.endsWith('.jsonl')) {
    const missing = host ? missingLines(content, host) : content;
    if (!host || missing.length > 0) appendOnHost(path, missing, after);
    return true;
  }
  if (host?.equals(content)) return true;
  const joined = host && nameOf(path) === 'logs.json' ? joinedLists(content, host) : undefined;
  if (host && !joined && (isStale(change) || content.length < host.length)) return false;
  return replaceOnHost(path, joined ?? content, after);
}
