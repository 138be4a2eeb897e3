// Translates the paths in a text between a run's directories and the host's. Texts are handled as
// Latin-1, one character a byte, so that all other bytes stay as they are, in any encoding.
import { attempt } from '../../../base/errors.js';
import { isRoot } from '../../../base/paths.js';
import { platform as thisPlatform } from '../../../base/platform/index.js';
import { decode, encode } from '../../../base/text/bytes.js';
import { escapeForRegExp } from '../../../base/text/quote.js';

/** A directory of the run, and the one on the host that it stands for. */
export interface PathPair {
  inRun: string;
  onHost: string;
}

/** The ways in which a path may be written in a file. The same index is the same way. */
export function spellings(path: string, platform = thisPlatform): string[] {
  const slashed = platform === 'win32' ? path.replaceAll('\\', '/') : path;
  const inUrl = attempt(() => encodeURI(slashed)) ?? slashed;
  // JSON must escape a backslash, and PHP's also escapes a slash.
  const inJson = [path.replaceAll('\\', '\\\\'), slashed.replaceAll('/', '\\/')];
  return [path, slashed, inUrl, ...inJson];
}

/** Whether a path needs no quotes, in a shell's line or in any file of settings. */
export const isPlainPath = (path: string): boolean => /^[\w/.+@-]+$/.test(path);

export const asLatin1 = (text: string): string => encode(text).toString('latin1');
// /src/app is not a part of /src/app2 or of /mnt/src/app, but it is one of -I/src/app.
const NAME_CHARACTER = String.raw`[\w.+@~\x80-\xff-]`;
const STARTS_A_PATH = `(?:(?<!${NAME_CHARACTER})|(?<=-[IL]))`;
const ENDS_A_NAME = `(?!${NAME_CHARACTER})`;

export class PathMap {
  readonly #replacements = new Map<string, string>();
  readonly #pattern: RegExp;

  private constructor(pairs: readonly [from: string, to: string][], before = '', after = '') {
    for (const [from, to] of pairs) {
      const targets = spellings(to);
      spellings(from).forEach((spelling, way) => {
        if (!this.#replacements.has(asLatin1(spelling)))
          this.#replacements.set(asLatin1(spelling), asLatin1(targets[way] ?? to));
      });
    }
    const longestFirst = [...this.#replacements.keys()].sort((a, b) => b.length - a.length);
    const choices = longestFirst.map(escapeForRegExp).join('|');
    this.#pattern = new RegExp(`${before}(?:${choices})${after}`, 'g');
  }

  /** A run's paths are unlike any other text, so they are replaced wherever they stand. */
  static toHost(pairs: readonly PathPair[]): PathMap {
    const replacements: [string, string][] = [];
    for (const { inRun, onHost } of pairs) {
      replacements.push([inRun, onHost]);
      // A root ends in a separator, which must not be doubled.
      if (isRoot(onHost)) replacements.push([inRun + onHost.slice(-1), onHost]);
    }
    return new PathMap(replacements);
  }

  static toClone(pairs: readonly PathPair[]): PathMap {
    const replacements = pairs.map(({ inRun, onHost }): [string, string] => [onHost, inRun]);
    return new PathMap(replacements, STARTS_A_PATH, ENDS_A_NAME);
  }

  translate(content: Buffer): Buffer {
    const text = content.toString('latin1');
    const translated = text.replace(this.#pattern, (path) => this.#replacements.get(path) ?? path);
    return Buffer.from(translated, 'latin1');
  }

  translatePath(path: string): string {
    return decode(this.translate(encode(path)));
  }
}
