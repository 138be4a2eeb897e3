// The patterns of gitignore(5), matched in a time that grows only with the path and the pattern.
// The packages for this backtrack, and take minutes over a few `**` and a deep path.
import { addTo } from '../base/lists.js';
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
  /** A later rule overrides an earlier one. */
  number: number;
  pattern: RegExp;
  isNegated: boolean;
  onlyDirectories: boolean;
}

const fold = (text: string): string => (globsIgnoreCase ? text.toLowerCase() : text);
const isWildcard = (token: string): boolean => /^[*?[]/.test(token);
const textOf = (tokens: readonly string[]): string =>
  fold(tokens.map((token) => token.replace(/^\\/, '')).join(''));

/** Files each rule under the plain text that it begins or ends with, so that a path tries few. */
class RuleIndex {
  readonly #byStart = new Map<string, Rule[]>();
  readonly #byEnd = new Map<string, Rule[]>();
  readonly #startLengths = new Set<number>();
  readonly #endLengths = new Set<number>();

  /** `tokens` end with a slash, as the texts do. */
  add(tokens: readonly string[], rule: Rule): void {
    const first = tokens.findIndex(isWildcard);
    const start = textOf(first < 0 ? tokens : tokens.slice(0, first));
    // A ** may stand for nothing, and takes the slash after it along.
    const end = textOf(tokens.slice(tokens.findLastIndex(isWildcard) + 1)).replace(/^\//, '');
    const crowd = (lists: Map<string, Rule[]>, key: string): number =>
      key === '' ? Infinity : (lists.get(key)?.length ?? 0);
    const isByStart = crowd(this.#byStart, start) <= crowd(this.#byEnd, end);
    addTo(isByStart ? this.#byStart : this.#byEnd, isByStart ? start : end, rule);
    if (isByStart) this.#startLengths.add(start.length);
    else this.#endLengths.add(end.length);
  }

  /** The last rule that matches, if that is later than `found`. */
  find(text: string, isDirectory: boolean, found?: Rule): Rule | undefined {
    let last = found;
    const applies = ({ number, pattern, onlyDirectories }: Rule): boolean =>
      number > (last?.number ?? -1) && (isDirectory || !onlyDirectories) && pattern.test(text);
    const folded = fold(text);
    for (const length of this.#startLengths)
      last = this.#byStart.get(folded.slice(0, length))?.findLast(applies) ?? last;
    for (const length of this.#endLengths)
      last = this.#byEnd.get(folded.slice(-length))?.findLast(applies) ?? last;
    return last;
  }
}

/** The lines of one .gitignore file. */
export class IgnoreRules {
  /** Those with a slash before their end are matched with the path, the others with its last name. */
  readonly #ofPaths = new RuleIndex();
  readonly #ofNames = new RuleIndex();
  #count = 0;
  readonly #directories = new Map<string, boolean>();

  /** Throws a SyntaxError on a glob with which git would match nothing. */
  add(glob: string, isNegated: boolean): void {
    const tokens = [...(glob.match(TOKEN) ?? [])];
    while (tokens.at(-1) === ' ') tokens.pop();
    const onlyDirectories = tokens.at(-1) === '/';
    const names = splitAt(onlyDirectories ? tokens.slice(0, -1) : tokens, (token) => token === '/');
    const isAnchored = names.length > 1;
    if (isAnchored && names[0]?.length === 0) names.shift();
    const rule = { number: this.#count++, pattern: compile(names), isNegated, onlyDirectories };
    const index = isAnchored ? this.#ofPaths : this.#ofNames;
    index.add(
      names.flatMap((name) => [...name, '/']),
      rule,
    );
  }

  #decide(path: string, isDirectory: boolean): boolean {
    const whole = `${path}/`;
    const name = whole.slice(path.lastIndexOf('/') + 1);
    const rule = this.#ofPaths.find(whole, isDirectory, this.#ofNames.find(name, isDirectory));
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
