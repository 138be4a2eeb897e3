// Translates GNU grep's basic regular expressions into JavaScript's. -E and -I take that kind,
// since `try` does.
import { reasonOf, WhatifError } from '../base/errors.js';

const LONGEST_PATTERN = 32_767;
/** JavaScript's \s. RE2's is only ASCII. */
const SPACES = '\\t-\\r \xa0\u1680\u2000-\u200a\u202f\u205f\u3000\ufeff\\p{Zl}\\p{Zp}';

/** What each [:class:] stands for inside brackets. */
const CHARACTER_CLASSES: ReadonlyMap<string, string> = new Map(
  Object.entries({
    alpha: '\\p{L}',
    digit: '0-9',
    alnum: '\\p{L}0-9',
    upper: '\\p{Lu}',
    lower: '\\p{Ll}',
    space: SPACES,
    blank: ' \\t',
    punct: '!-\\/:-@\\[-`\\{-~',
    cntrl: '\\p{Cc}',
    xdigit: '0-9A-Fa-f',
    print: '\\P{C}',
    graph: '\\p{L}\\p{M}\\p{N}\\p{P}\\p{S}',
  }),
);

/** What these mean after a backslash. */
const ESCAPES: Record<string, string> = {
  '(': '(',
  ')': ')',
  '|': '|',
  '+': '+',
  '?': '?',
  '<': '\\b(?=\\w)',
  '>': '\\b(?<=\\w)',
  's': `[${SPACES}]`,
  'S': `[^${SPACES}]`,
  '`': '^',
  "'": '$',
};

/** A bracket expression, an interval such as \{1,3\}, an escape, or any other one character. */
const TOKEN = /\[\^?\]?(?:\[:\w+:\]|[^\]])*\]|\\\{\d*(?:,\d*)?\\\}|\\.|./gsu;

const literal = (character: string): string =>
  /[\^$\\.*+?()[\]{}|/]/.test(character) ? `\\${character}` : character;

export function characterClass(name: string): string {
  const members = CHARACTER_CLASSES.get(name);
  if (members === undefined) throw new SyntaxError(`there is no class [:${name}:]`);
  return members;
}

/** Inside grep's brackets, a backslash and a bracket stand for themselves. */
function translateBracket(token: string): string {
  const inside = token
    .slice(1, -1)
    .replace(/\[:(\w+):\]|[\\[\]]/g, (match, className?: string) =>
      className === undefined ? `\\${match}` : characterClass(className),
    );
  if (inside === '' || inside === '^') throw new Error('[ is never closed');
  return `[${inside}]`;
}

function translateEscape(token: string): string {
  if (token === '\\') throw new Error('it ends in a backslash');
  if (token === '\\{') throw new Error('\\{ is never closed');
  if (token.startsWith('\\{')) return `{${token.slice(2, -2).replace(/^,/, '0,')}}`;
  const character = token.slice(1);
  // Back-references and these classes are written alike in both.
  if (/[1-9wWbB]/.test(character)) return token;
  return ESCAPES[character] ?? literal(character);
}

const isLetter = (token = ''): boolean => /^\w$/.test(token);
const mayBeLeftOut = (after = ''): boolean => /^(\*|\\[?{])/.test(after);

/** ^, $ and * are special only in some places, and stand for themselves elsewhere. */
function translate(token: string, index: number, tokens: readonly string[]): string {
  const startsBranch = (at: number): boolean =>
    at === 0 || tokens[at - 1] === '\\(' || tokens[at - 1] === '\\|';
  const previous = tokens[index - 1];
  const next = tokens[index + 1];

  // Beside a letter, a word's start or end is a plain boundary, which RE2 has.
  if (token === '\\<' && isLetter(next) && !mayBeLeftOut(tokens[index + 2])) return '\\b';
  if (token === '\\>' && isLetter(previous)) return '\\b';
  if (token.startsWith('[')) return translateBracket(token);
  if (token.startsWith('\\')) return translateEscape(token);
  if (token === '^') return startsBranch(index) ? '^' : '\\^';
  if (token === '$') return next === undefined || next === '\\)' || next === '\\|' ? '$' : '\\$';
  if (token === '*') {
    if (previous === '*') return '';
    const repeatsNothing = startsBranch(index) || (previous === '^' && startsBranch(index - 1));
    return repeatsNothing ? '\\*' : '*';
  }
  return token === '.' ? '.' : literal(token);
}

export const badPattern = (pattern: string, reason: string, hint: string): WhatifError =>
  new WhatifError('USAGE', `bad pattern "${pattern}": ${reason}`, { hint });

/** Its source means the same to RE2, if that takes it. */
export function grepPattern(pattern: string): RegExp {
  if (pattern.length > LONGEST_PATTERN)
    throw badPattern(
      `${pattern.slice(0, 40)}...`,
      'it is too long',
      'A pattern has at most 32,767 characters. Give several.',
    );
  try {
    const tokens = pattern.match(TOKEN) ?? [];
    return new RegExp(tokens.map(translate).join(''), 'su');
  } catch (error) {
    // V8's message begins with the translated pattern, which the user never typed.
    const reason = reasonOf(error).replace(/^.*: /s, '').toLowerCase();
    throw badPattern(
      pattern,
      reason,
      '-E and -I take a regular expression as grep reads it. For a glob, use --ignore or --only.',
    );
  }
}
