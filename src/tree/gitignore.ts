// The patterns of gitignore(5), matched in a time that grows only with the path and the pattern.
// The packages for this backtrack, and take minutes over a few `**` and a deep path.
import { globsIgnoreCase } from '../base/platform/index.js';
import { characterClass } from './grep.js';

/** A bracket expression, an escape, a run of stars, or any other one character. */
const TOKEN = /\[[!^]?\]?(?:\[:\w+:\]|\\.|[^\]\\])*\]|\\.|\*+|./gsu;
const IN_BRACKETS = /\[:(\w+):\]|\\?(.)/gsu;

const literal = (character: string): string => `\\u{${character.codePointAt(0)?.toString(16)}}`;

function bracket(token: string): string {
  const isNegated = /^\[[!^]/.test(token);
  const members = token
    .slice(isNegated ? 2 : 1, -1)
    .replace(IN_BRACKETS, (match, name: string | undefined, character: string) => {
      if (name !== undefined) return characterClass(name);
      return match === '-' ? match : literal(character);
    });
  return `(?!/)[${isNegated ? '^' : ''}${members}]`;
}

function oneCharacter(token: string): string {
  if (token === '?') return '[^/]';
  if (token === '[') throw new SyntaxError('[ is never closed');
  if (token === '\\') throw new SyntaxError('it ends in a backslash');
  return token.startsWith('[') ? bracket(token) : literal(token.replace(/^\\/, ''));
}

function splitAt<T>(items: readonly T[], isSeparator: (item: T) => boolean): T[][] {
  const parts: T[][] = [[]];
  for (const item of items) {
    if (isSeparator(item)) parts.push([]);
    else parts.at(-1)?.push(item);
  }
  return parts;
}

const isStars = (token: string | undefined): boolean => token?.startsWith('*') === true;

/** Matches a path with a slash after each of its names. */
function compile(names: readonly string[][]): RegExp {
  let groups = 0;
  // The first place where a part in the middle fits is as good as any later one. A lookahead is
  // never entered again, so no other place is tried.
  const withGaps = ([first = '', ...rest]: string[], gap: string): string => {
    const last = rest.length > 0 ? `${gap}*${rest.pop()}` : '';
    const middle = rest.map((part) => `(?=(?<g${++groups}>${gap}*?${part}))\\k<g${groups}>`);
    return first + middle.join('') + last;
  };
  const ofName = (tokens: readonly string[]): string => {
    const parts = splitAt(tokens, isStars).map((part) => part.map(oneCharacter).join(''));
    return `${withGaps(parts, '[^/]')}/`;
  };
  const runs = splitAt(names, (tokens) => tokens.length === 1 && /^\*\*/.test(tokens[0] ?? ''));
  // At the end, ** stands for at least one name.
  if (runs.length > 1 && runs.at(-1)?.length === 0) runs.at(-1)?.push(['*']);
  const parts = runs.map((run) => run.map(ofName).join(''));
  return new RegExp(`^${withGaps(parts, '(?:[^/]+/)')}$`, globsIgnoreCase ? 'iu' : 'u');
}

interface Rule {
  pattern: RegExp;
  isNegated: boolean;
  onlyDirectories: boolean;
  /** Otherwise it is matched with the last name alone. */
  isAnchored: boolean;
}

/** The lines of one .gitignore file. */
export class IgnoreRules {
  readonly #rules: Rule[] = [];
  readonly #directories = new Map<string, boolean>();

  /** Throws a SyntaxError on a glob with which git would match nothing. */
  add(glob: string, isNegated: boolean): void {
    const tokens = [...(glob.match(TOKEN) ?? [])];
    while (tokens.at(-1) === ' ') tokens.pop();
    const onlyDirectories = tokens.at(-1) === '/';
    const names = splitAt(onlyDirectories ? tokens.slice(0, -1) : tokens, (token) => token === '/');
    const isAnchored = names.length > 1;
    const pattern = compile(isAnchored && names[0]?.length === 0 ? names.slice(1) : names);
    this.#rules.push({ pattern, isNegated, onlyDirectories, isAnchored });
  }

  #decide(path: string, isDirectory: boolean): boolean {
    const whole = `${path}/`;
    const name = whole.slice(path.lastIndexOf('/') + 1);
    const rule = this.#rules.findLast(
      ({ pattern, onlyDirectories, isAnchored }) =>
        (isDirectory || !onlyDirectories) && pattern.test(isAnchored ? whole : name),
    );
    return rule?.isNegated === false;
  }

  /** `path` is relative, with forward slashes. What is in a directory that matches, matches too. */
  matches(path: string, isDirectory: boolean): boolean {
    const parent = path.slice(0, Math.max(path.lastIndexOf('/'), 0));
    if (parent !== '' && !this.#directories.has(parent))
      this.#directories.set(parent, this.matches(parent, true));
    return this.#directories.get(parent) === true || this.#decide(path, isDirectory);
  }
}
