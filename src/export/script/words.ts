// Writes any bytes as POSIX shell, in text that is safe to show and to edit: valid UTF-8 with no
// control character. It is written by hand since quoting packages leave such bytes as they are.
import { encode } from '../../base/text/bytes.js';
import { octalEscape, shellWord, singleQuoted, visible } from '../../base/text/quote.js';

/** Command substitution drops newlines at the end, so a word takes them from this variable. */
export const NEWLINE_DEFINITION = "nl='\n'";

const NAMED_ESCAPES: Record<string, string> = {
  '\n': '\\n',
  '\r': '\\r',
  '\t': '\\t',
  '\\': '\\\\',
  '%': '%%',
};
/** For each byte, what stands for it in the format of `printf`. */
const BYTE_ESCAPES = Array.from(
  { length: 256 },
  (_, byte) => NAMED_ESCAPES[String.fromCharCode(byte)] ?? octalEscape(byte),
);
/** What means something in a quoted format, and all but printable ASCII. */
const SPECIAL_IN_FORMAT = /['%\\]|[^ -~]/gu;

/**
 * The words that may end a here-document, each with the lines that rule it out: the word itself,
 * and one that begins like it and goes on with a character that is not ASCII, of which dash loses
 * a byte.
 */
const DELIMITERS = ['EOF', 'THE_END', '_END_', 'Z_END'].map((word) => ({
  word,
  clash: new RegExp(`^(${word}$|${word[0]}[A-Z_]*[^\\0-\\x7f])`, 'm'),
}));

const escapeByte = (byte: number): string => BYTE_ESCAPES[byte] ?? octalEscape(byte);
const isSafeToShow = (text: string): boolean => visible(text) === text;

/** A format that begins with "-" would be taken for an option. */
const printf = (format: string): string => `printf '${format.replace(/^-/, '\\055')}'`;

function escapeUnlessReadable(character: string): string {
  if (character > '\x7f' && isSafeToShow(character)) return character;
  return Array.from(encode(character), escapeByte).join('');
}

/** A command that prints the text. Letters of any script stay readable in it. */
export const printText = (text: string): string =>
  printf(text.replace(SPECIAL_IN_FORMAT, escapeUnlessReadable));

/** A command that prints the bytes. */
export function printBytes(bytes: Buffer): string {
  const text = bytes.toString('latin1');
  return printf(text.replace(SPECIAL_IN_FORMAT, (byte) => escapeByte(byte.charCodeAt(0))));
}

/** One shell word for any text, on one line. */
export function exactWord(text: string): string {
  if (isSafeToShow(text)) return shellWord(text);
  let word = '';
  // What is safe to show is gathered here, and shares one pair of quotes.
  let plain = '';
  const quotePlain = (): string => (plain === '' ? '' : singleQuoted(plain));
  for (const character of text) {
    if (isSafeToShow(character)) {
      plain += character;
      continue;
    }
    word += quotePlain();
    word += character === '\n' ? '"$nl"' : `"$(${printText(character)})"`;
    plain = '';
  }
  return word + quotePlain();
}

/** The word that ends a here-document of this text. Undefined if one would not hold it exactly. */
export function delimiterFor(text: string): string | undefined {
  if (!text.endsWith('\n') || !isSafeToShow(text.replace(/[\t\n]/g, ''))) return undefined;
  return DELIMITERS.find(({ clash }) => !clash.test(text))?.word;
}
