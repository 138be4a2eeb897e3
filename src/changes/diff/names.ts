// How a diff names a path.
import { existsSync } from 'node:fs';
import { relative, sep } from 'node:path';
import { encode, raw } from '../../system/bytes.js';
import { ancestorsOf, childOf, isBelow, tailOf } from '../../system/paths.js';
import { quotePath } from '../../system/quote.js';

/** Where `git apply` counts paths from, when it is run in `directory`: the top of its work tree, or else itself. */
export const diffRoot = (directory: string): string =>
  [directory, ...ancestorsOf(directory)].find((path) => existsSync(raw(childOf(path, '.git')))) ?? directory;

/** With forward slashes. A path outside the root begins with "../", which no patch program follows. */
export function relativeName(path: string, root: string): string {
  const name = isBelow(path, root) ? tailOf(path, root) : relative(root, path) || '.';
  return sep === '/' ? name : name.replaceAll(sep, '/');
}

/** Git also quotes for a quote or a backslash, and its parser counts on that. */
export function gitName(name: string): string {
  const quoted = quotePath(name);
  return quoted === name && /["\\]/.test(name) ? `"${name.replace(/["\\]/g, '\\$&')}"` : quoted;
}

/** The bytes of a text, in the form that a `DiffLine` has. */
export const asBytes = (text: string): string => (/[^\0-\x7f]/.test(text) ? encode(text).toString('latin1') : text);
