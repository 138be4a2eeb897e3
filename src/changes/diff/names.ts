// How a diff names a path.
import { relative, sep } from 'node:path';
import { isBelow, tailOf } from '../../base/paths.js';
import { repositoryFinder } from '../../fs/project.js';
import { encode } from '../../text/bytes.js';
import { quotePath } from '../../text/quote.js';

/** Where `git apply` counts paths from, when it is run in `directory`: the top of its work tree, or else itself. */
export const diffRoot = (directory: string): string => repositoryFinder()(directory) ?? directory;

/** With forward slashes. A path outside the root begins with "../", which no patch program follows. */
export function relativeName(path: string, root: string): string {
  const name = isBelow(path, root) ? tailOf(path, root) : relative(root, path) || '.';
  return sep === '/' ? name : name.replaceAll(sep, '/');
}

/** Git's parser also needs quotes for a quote, a backslash, and a space at the end of a name. */
export function gitName(name: string): string {
  const quoted = quotePath(name);
  return quoted === name && /["\\]| (\/|$)/.test(name)
    ? `"${name.replace(/["\\]/g, '\\$&')}"`
    : quoted;
}

/** The bytes of a text, in the form that a `DiffLine` has. */
export const asBytes = (text: string): string =>
  /[^\0-\x7f]/.test(text) ? encode(text).toString('latin1') : text;
