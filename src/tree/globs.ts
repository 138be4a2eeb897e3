// Matches paths with globs that are written as in .gitignore, and that may also reach outside the
// directory: ~/.npm/, ../shared, /etc/**.
import { join, parse, resolve, sep } from 'node:path';
import ignore from 'ignore';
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
import { globsIgnoreCase, withForwardSlashes } from '../base/platform/index.js';
import { homeDirectory } from '../base/platform/user.js';
import { byPath, type ChangeTest } from './select.js';

/** Takes an absolute path. */
export type PathMatcher = (path: string, isDirectory: boolean) => boolean;

/** One line of a .gitignore file in the directory `base`. */
interface AnchoredGlob {
  base: string;
  glob: string;
}

const ENDS_IN_BACKSLASH = /(^|[^\\])(\\\\)*\\$/;
const UNCLOSED_BRACKET = /(^|[^\\])\[[^\]]*$/;

/** git takes such a line and matches nothing with it. For --deny, that would be a silent pass. */
function checkGlob(glob: string): void {
  const isEmpty = glob.trim() === '' || glob === '!';
  if (isEmpty || ENDS_IN_BACKSLASH.test(glob) || UNCLOSED_BRACKET.test(glob))
    throw new WhatifError('USAGE', `bad glob "${glob}"`, {
      hint: 'Globs are written as in .gitignore, such as "*.log" or "dist/". Close each [, or write \\[ for the character.',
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
  const listsByBase = new Map<string, ignore.Ignore>();
  for (const typed of globs.map(withForwardSlashes)) {
    checkGlob(typed);
    const negation = typed.startsWith('!') ? '!' : '';
    for (const { base, glob } of expand(typed.slice(negation.length), directory)) {
      const list =
        listsByBase.get(base) ?? ignore({ ignorecase: globsIgnoreCase, allowRelativePaths: true });
      // A leading # would make the line a comment.
      list.add([negation + glob.replace(/^#/, '\\#')]);
      listsByBase.set(base, list);
    }
  }

  return (path, isDirectory) => {
    for (const [base, list] of listsByBase) {
      if (!isBelow(path, base)) continue;
      const name = withSlashes(tailOf(path, base));
      if (list.ignores(isDirectory ? `${name}/` : name)) return true;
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
