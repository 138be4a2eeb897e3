import { decode, encode } from './bytes.js';

// Controls, line and paragraph separators, marks that reorder or hide text, and bytes that are not UTF-8.
// As ranges: a \p class takes milliseconds to load.
const UNSAFE =
  /[\0-\x1f\x7f-\x9f\ud800-\udfff\u061c\u200b\u200e\u200f\u2028-\u202e\u2060-\u2069\ufeff]/u;
const TO_ESCAPE = new RegExp(`["\\\\]|${UNSAFE.source}`, 'gu');
const UNSAFE_ALL = new RegExp(UNSAFE.source, 'gu');

const SHORT: Record<string, string> = {
  '\x07': 'a',
  '\b': 'b',
  '\t': 't',
  '\n': 'n',
  '\v': 'v',
  '\f': 'f',
  '\r': 'r',
  '"': '"',
  '\\': '\\',
};

function escapeCharacter(character: string): string {
  const short = SHORT[character];
  return short
    ? `\\${short}`
    : [...encode(character)].map((byte) => `\\${byte.toString(8).padStart(3, '0')}`).join('');
}

/** Quotes as git does, if the path holds anything that a terminal would not show as it is. */
export const quotePath = (path: string): string =>
  UNSAFE.test(path) || path.startsWith('"')
    ? `"${path.replace(TO_ESCAPE, escapeCharacter)}"`
    : path;

/** The reverse of `quotePath`. */
export function unquotePath(text: string): string {
  if (!/^".*"$/s.test(text)) return text;
  const unescape = (_: string, code: string): string =>
    code.length === 3
      ? String.fromCharCode(parseInt(code, 8))
      : (Object.keys(SHORT).find((character) => SHORT[character] === code) ?? code);
  return decode(
    Buffer.from(
      encode(text.slice(1, -1))
        .toString('latin1')
        .replace(/\\([0-3][0-7]{2}|.)/gs, unescape),
      'latin1',
    ),
  );
}

/** Makes any text safe to show on one line. */
export const visible = (text: string): string => text.replace(UNSAFE_ALL, escapeCharacter);

/** One word for a POSIX shell. */
export const shellWord = (word: string): string =>
  /^[\w@%+:,./-][\w@%+=:,./-]*$/.test(word) && !/^\w+=/.test(word)
    ? word
    : `'${word.replaceAll("'", "'\\''")}'`;
