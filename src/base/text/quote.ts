// Quotes file names and other untrusted text, for a terminal and for a shell.
//
// It is written by hand since it must match git's quoting and keep bytes that are not UTF-8 (see
// bytes.ts), which no package does, and since every start of whatif loads it.
import { decode, encode } from './bytes.js';

// Controls, line and paragraph separators, marks that reorder or hide text, and bytes that are not
// UTF-8. They are given as ranges, since a \p class takes milliseconds to load.
const UNSAFE =
  /[\0-\x1f\x7f-\x9f\ud800-\udfff\u061c\u200b\u200e\u200f\u2028-\u202e\u2060-\u2069\ufeff]/u;
const EACH_UNSAFE = new RegExp(UNSAFE.source, 'gu');
const EACH_UNSAFE_IN_QUOTES = new RegExp(`["\\\\]|${UNSAFE.source}`, 'gu');
/** A backslash, and three octal digits or one character. */
const EACH_ESCAPE = /\\([0-3][0-7]{2}|.)/gs;
/** Needs no quotes in a shell. A first "=" would mean something to zsh. */
const PLAIN_WORD = /^[\w@%+:,./-][\w@%+=:,./-]*$/;
const ASSIGNMENT = /^\w+=/;

/** The characters that C has an escape for, with what follows the backslash. */
const ESCAPE_LETTERS: Record<string, string> = {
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

/** Such as \033. */
export const octalEscape = (byte: number): string => `\\${byte.toString(8).padStart(3, '0')}`;

function escapeCharacter(character: string): string {
  const letter = ESCAPE_LETTERS[character];
  if (letter) return `\\${letter}`;
  return Array.from(encode(character), octalEscape).join('');
}

/** The byte that an escape stands for, as Latin-1. `code` is what follows the backslash. */
function unescapeByte(code: string): string {
  if (code.length === 3) return String.fromCharCode(parseInt(code, 8));
  const characters = Object.keys(ESCAPE_LETTERS);
  return characters.find((character) => ESCAPE_LETTERS[character] === code) ?? code;
}

/** Quotes as git does, if the path holds anything that a terminal would not show as it is. */
export function quotePath(path: string): string {
  if (!UNSAFE.test(path) && !path.startsWith('"')) return path;
  return `"${path.replace(EACH_UNSAFE_IN_QUOTES, escapeCharacter)}"`;
}

/** The reverse of `quotePath`. */
export function unquotePath(text: string): string {
  if (!/^".*"$/s.test(text)) return text;
  // Several escapes can make up one character, so they are undone among the bytes.
  const escaped = encode(text.slice(1, -1)).toString('latin1');
  const unescaped = escaped.replace(EACH_ESCAPE, (_, code: string) => unescapeByte(code));
  return decode(Buffer.from(unescaped, 'latin1'));
}

/** Makes any text safe to show on one line. */
export const visible = (text: string): string => text.replace(EACH_UNSAFE, escapeCharacter);

/** The text in a POSIX shell's single quotes. */
export const singleQuoted = (text: string): string => `'${text.replaceAll("'", "'\\''")}'`;

/** One word for a POSIX shell, quoted only if it has to be. */
export const shellWord = (word: string): string =>
  PLAIN_WORD.test(word) && !ASSIGNMENT.test(word) ? word : singleQuoted(word);

/** For plain text in a regular expression. Node has `RegExp.escape` only from version 24 on. */
export const escapeForRegExp = (text: string): string =>
  text.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&');
