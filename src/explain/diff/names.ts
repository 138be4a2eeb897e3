// How a diff names a path: relative to which directory, and with what quoting.
import { relative } from 'node:path';
import { isBelow, tailOf, withSlashes } from '../../base/paths.js';
import { repositoryFinder } from '../../base/fs/project.js';
import { encode } from '../../base/text/bytes.js';
import { quotePath } from '../../base/text/quote.js';

/** A quote, a backslash, or a space at the end of a component. */
const CONFUSES_GIT = /["\\]| (\/|$)/;
const NOT_ASCII = /[^\0-\x7f]/;

/** Where `git apply` counts paths from when run in `directory`: its work tree's top, or itself. */
export const diffRoot = (directory: string): string => repositoryFinder()(directory) ?? directory;

/** With forward slashes. A path outside the root begins with "../", which `patch` never follows. */
export function relativeName(path: string, root: string): string {
  const name = isBelow(path, root) ? tailOf(path, root) : relative(root, path) || '.';
  return withSlashes(name);
}

/** Quotes what is unsafe at a terminal, and also what git's parser would misread. */
export function gitName(name: string): string {
  const quoted = quotePath(name);
  if (quoted !== name || !CONFUSES_GIT.test(name)) return quoted;
  return `"${name.replace(/["\\]/g, '\\$&')}"`;
}

/** The bytes of a text as Latin-1, which is the form that a `DiffLine` has. */
export const asBytes = (text: string): string =>
  NOT_ASCII.test(text) ? encode(text).toString('latin1') : text;
