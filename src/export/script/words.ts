// Any bytes as POSIX shell, in text that is safe to show and to edit: valid UTF-8 with no control character.
import { encode } from '../../text/bytes.js';
import { shellWord, visible } from '../../text/quote.js';

const NAMED: Record<string, string> = {
  '\n': '\\n',
  '\r': '\\r',
  '\t': '\\t',
  '\\': '\\\\',
  '%': '%%',
};
const ESCAPES = Array.from(
  { length: 256 },
  (_, byte) => NAMED[String.fromCharCode(byte)] ?? `\\${byte.toString(8).padStart(3, '0')}`,
);

const escapeBytes = (bytes: Buffer): string => Array.from(bytes, (byte) => ESCAPES[byte]).join('');
const isPlain = (text: string): boolean => visible(text) === text;

/** A format that begins with "-" would be an option. */
const printf = (format: string): string => `printf '${format.replace(/^-/, '\\055')}'`;

export const printText = (text: string): string =>
  printf(
    text.replace(/['%\\]|[^ -~]/gu, (character) =>
      character > '\x7f' && isPlain(character) ? character : escapeBytes(encode(character)),
    ),
  );

export const printBytes = (bytes: Buffer): string =>
  printf(
    bytes
      .toString('latin1')
      .replace(/['%\\]|[^ -~]/g, (character) => ESCAPES[character.charCodeAt(0)] as string),
  );

/** Command substitution drops newlines at the end, so they come from this variable. */
export const NEWLINE = "nl='\n'";

/** One word, on one line. */
export function word(text: string): string {
  if (isPlain(text)) return shellWord(text);
  const parts = text.split(/([^ -~])/u).filter(Boolean);
  const quoted = parts.map((part) =>
    part === '\n'
      ? '"$nl"'
      : isPlain(part)
        ? `'${part.replaceAll("'", "'\\''")}'`
        : `"$(${printText(part)})"`,
  );
  return quoted.reduce((line, part) =>
    line.endsWith("'") && part.startsWith("'") ? line.slice(0, -1) + part.slice(1) : line + part,
  );
}

/** The word that ends a here-document of this text. Undefined if one would not hold it exactly. */
export function delimiterFor(text: string): string | undefined {
  if (!text.endsWith('\n') || !isPlain(text.replace(/[\t\n]/g, ''))) return undefined;
  // dash loses a byte of a line that begins like the delimiter and goes on with a character that is not ASCII.
  return ['EOF', 'THE_END', '_END_', 'Z_END'].find(
    (name) => !new RegExp(`^(${name}$|${name[0]}[A-Z_]*[^\\0-\\x7f])`, 'm').test(text),
  );
}
