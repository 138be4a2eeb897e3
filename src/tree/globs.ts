// Matches paths with globs that are written as in .gitignore, and that may also reach outside the
// directory: ~/.npm/, ../shared, /etc/**.
import { join, parse, resolve, sep } from 'node:path';
import { WhatifError } from '../base/errors.js';
import {
  canonical,
  isBelow,
  isRoot,
  nameOf,
  parentOf,
  tailOf,
  withSlashes,
} from '../base/paths.js';
import { withForwardSlashes } from '../base/platform/index.js';
import { homeDirectory } from '../base/platform/user.js';
import { visible } from '../base/text/quote.js';
import { IgnoreRules } from './gitignore.js';
import { byPath, type ChangeTest } from './select.js';

/** Takes an absolute path. */
export type PathMatcher = (path: string, isDirectory: boolean) => boolean;

/** One line of a .gitignore file in the directory `base`. */
interface AnchoredGlob {
  base: string;
  glob: string;
}

const LONGEST_GLOB = 4096;

/** git takes such a line and matches nothing with it. For --deny, that would be a silent pass. */
const badGlob = (glob: string, cause?: unknown): WhatifError =>
  new WhatifError('USAGE', `bad glob "${glob}"`, {
    hint: 'Globs are written as in .gitignore, such as "*.log" or "dist/". Close each [, or write \\[ for the character.',
    cause,
  });

function checkGlob(glob: string): void {
  if (glob.trim() === '' || glob === '!') throw badGlob(glob);
  if (glob.length > LONGEST_GLOB)
    throw new WhatifError('USAGE', `the glob "${visible(glob.slice(0, 40))}..." is too long`, {
      hint: 'A glob has at most 4,096 characters. Give several.',
    });
}

/** Finds the directories that a glob starts from. */
function anchor(glob: string, directory: string): AnchoredGlob[] {
  // On Windows: C:/project/file, or //server/share/file.
  const { root } = parse(glob);
  if (root.length > 1) return [{ base: canonical(root), glob: `/${glob.slice(root.length)}` }];
  if (glob.startsWith('~/')) return [{ base: canonical(homeDirectory()), glob: glob.slice(1) }];
  if (glob === '.') return [{ base: directory, glob: '/**' }];

  const leadingDots = /^(\.\.?\/)+/.exec(glob)?.[0];
  if (leadingDots) {
    const rest = glob.slice(leadingDots.length) || '**';
    return [{ base: resolve(directory, leadingDots), glob: `/${rest}` }];
  }
  // /etc/hosts may start here or at the root. With one component, as /tmp or /lib, it starts here.
  const mayBeAbsolute = /^\/[^/]+\/./.test(glob);
  const bases = mayBeAbsolute ? [directory, resolve(directory, sep)] : [directory];
  return bases.map((base) => ({ base, glob }));
}

/** The leading components that have no wildcard. */
const literalPartOf = (glob: string): string => /^(?:\/[^/*?[\\]+(?=\/|$))*/.exec(glob)?.[0] ?? '';

/** Changes have real paths. So a glob such as ~/.bashrc also stands for where its symlinks lead. */
function throughSymlinks({ base, glob }: AnchoredGlob): AnchoredGlob[] {
  const literal = literalPartOf(glob);
  const typed = join(base, literal);
  const real = canonical(typed);
  if (real === typed || isRoot(real)) return [];
  const escapedName = nameOf(real).replace(/[*?[\\ ]/g, '\\$&');
  return [{ base: parentOf(real), glob: `/${escapedName}${glob.slice(literal.length)}` }];
}

/** All that a glob stands for. Symlinks are followed only for what starts outside `directory`. */
function expand(glob: string, directory: string): AnchoredGlob[] {
  const anchored = anchor(glob, directory);
  const fromOutside = anchored.filter(({ base }) => glob.startsWith('~/') || base !== directory);
  return [...anchored, ...fromOutside.flatMap(throughSymlinks)];
}

/** Matches as a .gitignore file in `directory` would, one glob a line. Throws on a bad glob. */
export function pathMatcher(globs: readonly string[], directory: string): PathMatcher {
  const listsByBase = new Map<string, IgnoreRules>();
  for (const typed of globs.map(withForwardSlashes)) {
    checkGlob(typed);
    const isNegated = typed.startsWith('!');
    for (const { base, glob } of expand(typed.slice(Number(isNegated)), directory)) {
      const list = listsByBase.get(base) ?? new IgnoreRules();
      try {
        list.add(glob, isNegated);
      } catch (error) {
        throw badGlob(typed, error);
      }
      listsByBase.set(base, list);
    }
  }

  return (path, isDirectory) => {
    for (const [base, list] of listsByBase) {
      if (!isBelow(path, base)) continue;
      if (list.matches(withSlashes(tailOf(path, base)), isDirectory)) return true;
    }
    return false;
  };
}

/** The real path at or below which a glob matches. One that may be absolute is taken to be. */
export function placeOfGlob(typed: string, directory: string): string {
  const { base, glob } = anchor(withForwardSlashes(typed), directory).at(-1) ?? {};
  return canonical(join(base ?? directory, literalPartOf(glob ?? '')));
}

/** The same as `pathMatcher`, for changes. */
export const globMatcher = (globs: readonly string[], directory: string): ChangeTest =>
  byPath(pathMatcher(globs, directory));
