// -E and -I take basic regular expressions as GNU grep reads them, since that is what `try` does with them.
import { WhatifError } from '../base/errors.js';

const CLASSES: Record<string, string> = {
  alpha: '\\p{L}',
  digit: '0-9',
  alnum: '\\p{L}0-9',
  upper: '\\p{Lu}',
  lower: '\\p{Ll}',
  space: '\\s',
  blank: ' \\t',
  punct: '!-\\/:-@\\[-`\\{-~',
  cntrl: '\\p{Cc}',
  xdigit: '0-9A-Fa-f',
  print: '\\P{C}',
  graph: '\\p{L}\\p{M}\\p{N}\\p{P}\\p{S}',
};

const ESCAPES: Record<string, string> = {
  '(': '(',
  ')': ')',
  '|': '|',
  '+': '+',
  '?': '?',
  '<': '\\b(?=\\w)',
  '>': '\\b(?<=\\w)',
  '`': '^',
  "'": '$',
};

const TOKEN = /\[\^?\]?(?:\[:\w+:\]|[^\]])*\]|\\\{\d*,?\d*\\\}|\\.|./gsu;
const literal = (character: string): string =>
  /[\^$\\.*+?()[\]{}|/]/.test(character) ? `\\${character}` : character;

function bracket(token: string): string {
  const inside = token.slice(1, -1).replace(/\[:(\w+):\]|[\\[\]]/g, (match, name?: string) => {
    if (name === undefined) return `\\${match}`;
    if (!Object.hasOwn(CLASSES, name)) throw new Error(`there is no class [:${name}:]`);
    return CLASSES[name] as string;
  });
  if (inside === '' || inside === '^') throw new Error('[ is never closed');
  return `[${inside}]`;
}

function translate(token: string, index: number, tokens: string[]): string {
  const isStart = (at: number): boolean =>
    at === 0 || tokens[at - 1] === '\\(' || tokens[at - 1] === '\\|';
  if (token === '[') throw new Error('[ is never closed');
  if (token === '\\') throw new Error('it ends in a backslash');
  if (token === '\\{') throw new Error('\\{ is never closed');
  if (token.startsWith('[')) return bracket(token);
  if (token.startsWith('\\{')) return `{${token.slice(2, -2).replace(/^,/, '0,')}}`;
  if (token.startsWith('\\'))
    return ESCAPES[token.slice(1)] ?? (/[1-9wWsSbB]/.test(token) ? token : literal(token.slice(1)));
  if (token === '*' && tokens[index - 1] === '*') return '';
  if (token === '*')
    return isStart(index) || (tokens[index - 1] === '^' && isStart(index - 1)) ? '\\*' : '*';
  if (token === '^') return isStart(index) ? '^' : '\\^';
  if (token === '$') return [undefined, '\\)', '\\|'].includes(tokens[index + 1]) ? '$' : '\\$';
  return token === '.' ? '.' : literal(token);
}

export function grepPattern(pattern: string): RegExp {
  try {
    return new RegExp([...(pattern.match(TOKEN) ?? [])].map(translate).join(''), 'su');
  } catch (error) {
    const reason = (error as Error).message.replace(/^.*: /s, '').toLowerCase();
    throw new WhatifError('USAGE', `bad pattern "${pattern}": ${reason}`, {
      hint: '-E and -I take a regular expression as grep reads it. For a glob, use --ignore or --only.',
    });
  }
}
