// Helpers for absolute, normalised paths. They are much faster than `node:path`, which matters
// when there are a million.
import { realpathSync } from 'node:fs';
import { parse, resolve, sep } from 'node:path';
import { decode, isDamaged, raw } from './text/bytes.js';

const HAS_DRIVES = sep === '\\';

export const isRoot = (path: string): boolean => path.endsWith(sep);

export const childOf = (directory: string, name: string): string =>
  isRoot(directory) ? directory + name : directory + sep + name;

const SEPARATOR = sep.charCodeAt(0);

// `lastIndexOf` is a call into V8's runtime.
function lastSeparator(path: string): number {
  let at = path.length - 1;
  while (at >= 0 && path.charCodeAt(at) !== SEPARATOR) at--;
  return at;
}

/** Where the separator is that ends the root: of "/", "C:\" or, on a network, "\\server\share\". */
function endOfRoot(path: string): number {
  const isOnShare = HAS_DRIVES && path.startsWith('\\\\');
  return isOnShare ? parse(path).root.length - 1 : path.indexOf(sep);
}

export const nameOf = (path: string): string => path.slice(lastSeparator(path) + 1);

// Paths mostly come in order. Siblings then get the very same string, which a Map need not hash
// again.
let lastParent = '';
// One path is often asked about several times in a row.
let lastPath = '';

/** The root is its own parent. */
export function parentOf(path: string): string {
  if (path === lastPath) return lastParent;
  lastPath = path;
  const last = lastSeparator(path);
  // A root keeps its separator.
  const parent = path.slice(0, last === endOfRoot(path) ? last + 1 : last);
  if (parent !== lastParent) lastParent = parent;
  return lastParent;
}

export const isBelow = (path: string, directory: string): boolean =>
  path.length > directory.length &&
  path.startsWith(directory) &&
  (path[directory.length] === sep || isRoot(directory));

export const isWithin = (path: string, directory: string): boolean =>
  path === directory || isBelow(path, directory);

export const isWithinAny = (path: string, directories: readonly string[]): boolean =>
  directories.some((directory) => isWithin(path, directory));

/** What follows `directory` in a path within it. */
export const tailOf = (path: string, directory: string): string =>
  path.slice(isRoot(directory) ? directory.length : directory.length + 1);

/** Where `path` would be if the directory `from` were at `to`. */
export const rebase = (path: string, from: string, to: string): string =>
  path === from ? to : childOf(to, tailOf(path, from));

/** With "/" between its components, also on Windows: as git, tar and globs write a path. */
export const withSlashes = (path: string): string =>
  sep === '/' ? path : path.replaceAll(sep, '/');

/** Nearest first, without `path` itself. */
export function* ancestorsOf(path: string): Generator<string> {
  let at = path;
  while (!isRoot(at) && at !== '') {
    at = parentOf(at);
    yield at;
  }
}

/** The nearest key of `map` that is `path` or lies above it. */
export function nearestKey(
  path: string,
  map: { has(key: string): boolean; size: number },
): string | undefined {
  if (map.size === 0) return undefined;
  for (let at = path; ; at = parentOf(at)) {
    if (map.has(at)) return at;
    if (isRoot(at) || at === '') return undefined;
  }
}

/** Sorts a directory before what is in it, and so does any prefix order. */
export function comparePaths(a: string, b: string): number {
  if (a < b) return -1;
  return a > b ? 1 : 0;
}

export function realPath(path: string): string {
  const real = decode(realpathSync.native(raw(path), 'buffer'));
  // The root of a network share may come without its separator.
  return HAS_DRIVES ? resolve(real) : real;
}

/**
 * Canonical. Unix gives it so, but for bytes that are not UTF-8. Windows gives it as it was typed:
 * in any case (VS Code says c:\), with short names, or through a junction or a substituted drive.
 */
export function currentDirectory(): string {
  const directory = process.cwd();
  if (HAS_DRIVES) return canonical(directory);
  return isDamaged(directory) ? realPath('.') : directory;
}

/** An absolute path with every symlink resolved, as far as it exists. */
export function canonical(path: string, base?: string): string {
  const absolute = base === undefined ? resolve(path) : resolve(base, path);
  try {
    return realPath(absolute);
  } catch {
    // It is missing, or closed to us. Its parent may not be.
    return withCanonicalParent(absolute);
  }
}

/** Like `canonical`, but a symlink at the end stands for itself. */
export function canonicalEntry(path: string, base: string): string {
  return withCanonicalParent(resolve(base, path));
}

function withCanonicalParent(absolute: string): string {
  return isRoot(absolute) ? absolute : childOf(canonical(parentOf(absolute)), nameOf(absolute));
}

/** Computes once for each directory, and answers for any path in it. Quickest on sorted paths. */
export function byParent<T>(compute: (directory: string) => T): (path: string) => T {
  const known = new Map<string, { directory: string; value: T }>();
  let latest: { directory: string; value: T } | undefined;
  return (path) => {
    const directory = parentOf(path);
    if (latest?.directory !== directory) {
      latest = known.get(directory) ?? { directory, value: compute(directory) };
      known.set(directory, latest);
    }
    // Equal strings are quickest to compare when they are one and the same.
    latest.directory = directory;
    return latest.value;
  };
}
