// Reads a TOML file, and words errors that name a line in it.
import { readFileSync, statSync } from 'node:fs';
import { parse, TomlError } from 'smol-toml';
import { attempt, reasonOf, WhatifError } from '../base/errors.js';
import { raw } from '../base/text/bytes.js';
import { textLines } from '../base/saved-text.js';
import { quotePath, visible } from '../base/text/quote.js';

const MOST_KILOBYTES = 64;
const WAY_ROUND = 'To go on without any configuration file, add --no-config.';
const USUAL_FORM = "A line reads like hide = ['~/Documents'] or timeout = '30s'.";
/** Faults that are hard to see, as text from a web page or a chat has them. */
const PASTED: readonly [RegExp, string][] = [
  [/^\s*```/, 'Remove the lines of backticks.'],
  [/\u00a0/, 'The line has a no-break space. Type a plain one instead.'],
  [/[\u2018-\u201e]/, 'The line has curly quotes. Type straight ones instead.'],
  [/"[^"]*\\/, "In double quotes, a backslash begins an escape. Use single ones: 'C:\\Users'."],
];

export type Table = Record<string, unknown>;
/** The keys that lead to a value, such as ["profiles", "deploy", "hide"]. */
export type KeyPath = readonly string[];

export const isTable = (value: unknown): value is Table =>
  typeof value === 'object' && value !== null && !Array.isArray(value) && !(value instanceof Date);

function has(value: unknown, [key, ...rest]: KeyPath): boolean {
  return key === undefined || (isTable(value) && key in value && has(value[key], rest));
}

function readBytes(path: string): { bytes: Buffer; owner: number } {
  const stat = statSync(raw(path));
  // A pipe or a device might never end.
  if (!stat.isFile()) throw new Error('it is no regular file');
  if (stat.size > MOST_KILOBYTES * 1024) throw new Error(`it is over ${MOST_KILOBYTES} KB`);
  return { bytes: readFileSync(raw(path)), owner: stat.uid };
}

export class TomlFile {
  readonly root: Table;
  readonly owner: number;
  readonly #lines: string[];

  constructor(readonly path: string) {
    try {
      const { bytes, owner } = readBytes(path);
      this.owner = owner;
      this.#lines = textLines(bytes, path, WAY_ROUND);
      this.root = parse(this.#lines.join('\n'));
    } catch (cause) {
      if (cause instanceof WhatifError) throw cause;
      if (cause instanceof TomlError) throw this.#syntaxError(cause);
      const message = `cannot read ${quotePath(path)}: ${reasonOf(cause)}`;
      throw new WhatifError('USAGE', message, { hint: WAY_ROUND, cause });
    }
  }

  /** An error about the key. */
  error(keys: KeyPath, message: string, hint = WAY_ROUND): WhatifError {
    return this.#errorAt(this.#lineOf(keys), message, hint);
  }

  #errorAt(line: number, message: string, hint: string): WhatifError {
    const place = `${quotePath(this.path)}:${line}`;
    return new WhatifError('USAGE', `${place}: ${visible(message)}`, { hint });
  }

  /** Without the parser's excerpt: a project's file may be a symlink to a secret. */
  #syntaxError({ message, line }: TomlError): WhatifError {
    const [reason = ''] = message.replace(/^Invalid TOML document: /, '').split('\n', 1);
    const text = this.#lines[line - 1] ?? '';
    const [, advice = USUAL_FORM] = PASTED.find(([pattern]) => pattern.test(text)) ?? [];
    const hint = `${advice}\n${WAY_ROUND}`;
    return this.#errorAt(line, `not valid TOML: ${reason}`, hint);
  }

  /** The file up to the end of whatever begins or goes on at this line. */
  #parseThrough(line: number): Table {
    for (let end = line; end < this.#lines.length; end++) {
      const table = attempt(() => parse(this.#lines.slice(0, end).join('\n')));
      if (table) return table;
    }
    return this.root;
  }

  /** The parser keeps no positions. So this searches for the first line that brings the key in. */
  #lineOf(keys: KeyPath): number {
    let first = 1;
    let last = this.#lines.length;
    while (first < last) {
      const middle = Math.floor((first + last) / 2);
      if (has(this.#parseThrough(middle), keys)) last = middle;
      else first = middle + 1;
    }
    return first;
  }
}
