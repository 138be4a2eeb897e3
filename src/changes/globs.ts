import { join, resolve, sep } from 'node:path';
import ignore from 'ignore';
import { WhatifError } from '../base/errors.js';
import { canonical, isBelow, isRoot, nameOf, parentOf, tailOf } from '../base/paths.js';
import { isDirectory } from '../fs/stat.js';
import { homeDirectory } from '../platform/user.js';
import { type Change, statOf } from './model.js';

export type Matcher = (change: Change) => boolean;

type Anchored = [base: string, glob: string];

/** A glob that begins with ~/ or ../ is anchored outside the directory. One that begins with / may mean either root. */
function anchors(glob: string, directory: string): Anchored[] {
  if (glob.startsWith('~/')) return [[canonical(homeDirectory()), glob.slice(1)]];
  const dots = /^(\.\.?\/)+/.exec(glob)?.[0];
  if (dots) return [[resolve(directory, dots), `/${glob.slice(dots.length) || '**'}`]];
  if (glob === '.') return [[directory, '/**']];
  // Only with more than one component: /tmp and /lib are likelier the project's than the system's.
  return /^\/[^/]+\/./.test(glob)
    ? [
        [directory, glob],
        [resolve(directory, sep), glob],
      ]
    : [[directory, glob]];
}

/** Changes have real paths. So a glob from outside, such as ~/.bashrc, also stands for where its symlinks lead. */
function throughSymlinks([base, glob]: Anchored): Anchored[] {
  const [, literal = '', rest = ''] = /^((?:\/[^/*?[\\]+(?=\/|$))*)(.*)$/s.exec(glob) ?? [];
  const [typed, real] = [join(base, literal), canonical(join(base, literal))];
  return real === typed || isRoot(real)
    ? []
    : [[parentOf(real), `/${nameOf(real).replace(/[*?[\\ ]/g, '\\$&')}${rest}`]];
}

/** Matches as a .gitignore file in `directory` would, one glob a line. */
export function globMatcher(globs: readonly string[], directory: string): Matcher {
  const lists = new Map<string, ignore.Ignore>();
  for (const glob of globs) {
    if (
      glob.trim() === '' ||
      glob === '!' ||
      /(^|[^\\])(\\\\)*\\$/.test(glob) ||
      /(^|[^\\])\[[^\]]*$/.test(glob)
    ) {
      throw new WhatifError('USAGE', `bad glob "${glob}"`, {
        hint: 'Globs are written as in .gitignore, such as "*.log" or "dist/". Close each [, or write \\[ for the character.',
      });
    }
    const negation = glob.startsWith('!') ? '!' : '';
    const anchored = anchors(glob.slice(negation.length), directory);
    const outside = glob.startsWith(`${negation}~/`)
      ? anchored
      : anchored.filter(([base]) => base !== directory);
    for (const [base, rule] of [...anchored, ...outside.flatMap(throughSymlinks)]) {
      const list = lists.get(base) ?? ignore({ ignorecase: false, allowRelativePaths: true });
      lists.set(base, list.add([negation + rule.replace(/^#/, '\\#')]));
    }
  }
  return (change) => {
    const ending = isDirectory(statOf(change)) ? '/' : '';
    for (const [base, list] of lists) {
      if (
        isBelow(change.path, base) &&
        list.ignores(tailOf(change.path, base).replaceAll(sep, '/') + ending)
      )
        return true;
    }
    return false;
  };
}
