// The one way from a report to its lines. It masks every text of the report, whatever its field,
// and leaves nothing in the result that a CI runner would obey.
import { converted, mapped, type Stream } from '../../base/stream.js';
import { decode, encode } from '../../base/text/bytes.js';
import { octalEscape } from '../../base/text/quote.js';
import { HIDDEN, hideValues, namedValues } from '../../base/secrets/redact.js';
import { SECRET_WORDS } from '../../base/secrets/known.js';
import { defused, type Masker } from '../mask/masker.js';
import type { CheckReport } from '../model.js';
import { json } from './json.js';
import { junit } from './junit.js';
import { markdown } from './markdown.js';
import { text } from './text.js';
import type { Presentation, ReportFormat } from './wording.js';

/** These fields hold whatif's own words, which programs go by, or are never shown. */
const UNMASKED = new Set('rule status kind type impact topic backend code old next'.split(' '));

const asUnicodeEscape = (code: number): string => `\\u${code.toString(16).padStart(4, '0')}`;

const FORMATS = { text, json, junit, markdown } satisfies Record<string, ReportFormat>;
export type FormatName = keyof typeof FORMATS;
export const isFormatName = (name: string): name is FormatName => Object.hasOwn(FORMATS, name);

/** A copy of plain data with every string masked. What a function or a stream gives is masked when it comes. */
function masked<T>(data: T, masker: Masker): T {
  const copyField = (name: string, field: unknown): unknown => {
    if (name === 'pathBase64' && typeof field === 'string')
      return encode(masker.mask(decode(Buffer.from(field, 'base64')))).toString('base64');
    return UNMASKED.has(name) ? field : copy(field);
  };
  const copy = (value: unknown): unknown => {
    if (typeof value === 'string') return masker.mask(value);
    if (Array.isArray(value)) return value.map(copy);
    if (value instanceof Promise) return value.then(copy);
    if (typeof value === 'function')
      return (...given: unknown[]) => copy((value as (...all: unknown[]) => unknown)(...given));
    if (typeof value !== 'object' || value === null) return value;
    if (Symbol.iterator in value) return converted(value as Stream<unknown>, copy);
    const fields = Object.entries(value);
    return Object.fromEntries(fields.map(([name, field]) => [name, copyField(name, field)]));
  };
  return copy(data) as T;
}

/** Hides each value that is named like a secret, also one too short for the masker to look for. */
function withoutNamedValues(words: readonly string[]): string[] {
  const takesSecret = (word = ''): boolean => /^--[\w-]+$/.test(word) && SECRET_WORDS.test(word);
  return words.map((word, index) =>
    takesSecret(words[index - 1]) && !word.startsWith('-')
      ? HIDDEN
      : hideValues(word, namedValues(word)),
  );
}

function* asOneLine(pieces: Iterable<string>): Generator<string> {
  // JSON's own escape leaves the value as it is for whoever parses it.
  for (const piece of pieces) yield defused(piece, asUnicodeEscape);
  yield '\n';
}

/** Gives the text in parts, to be read once. `commandLineOf` gives a command as one safe line. */
export async function render(
  format: FormatName,
  report: CheckReport,
  masker: Masker,
  style: Omit<Presentation, 'commandLine'> & { commandLineOf: (words: string[]) => string },
): Promise<Iterable<string>> {
  const safe = masked({ ...report, command: withoutNamedValues(report.command) }, masker);
  const commandLine = style.commandLineOf(safe.command);
  const lines = await FORMATS[format](safe, { ...style, commandLine });
  return format === 'json'
    ? asOneLine(lines)
    : mapped(lines, (line) => `${defused(line, octalEscape)}\n`);
}
