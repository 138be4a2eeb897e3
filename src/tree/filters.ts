// Turns -E, -I, --ignore and --only into tests of changes and paths.
import { isWindows, withForwardSlashes } from '../base/platform/index.js';
import type { PathMatcher } from './globs.js';
import { byPath, type Choice } from './select.js';

export interface Filters {
  /** -I and -E */
  include?: readonly string[] | undefined;
  exclude?: readonly string[] | undefined;
  /** --only and --ignore */
  only?: readonly string[] | undefined;
  ignore?: readonly string[] | undefined;
}

export interface CompiledFilters extends Choice {
  /** Whether the filters let a path through, for where there is no change to test yet. */
  passes: PathMatcher;
}

/** On Windows, a pattern may be written with either kind of slash. */
async function patternMatcher(pattern: string): Promise<PathMatcher> {
  const matches = (await import('./patterns.js')).patternTest(pattern);
  return (path) => matches(path) || (isWindows && matches(withForwardSlashes(path)));
}

/** Matches what any pattern or glob does. Undefined if there are none. */
async function matcherFor(
  patterns: readonly string[] = [],
  globs: readonly string[] = [],
  directory: string,
): Promise<PathMatcher | undefined> {
  const matchers = await Promise.all(patterns.map(patternMatcher));
  if (globs.length > 0) {
    const { pathMatcher } = await import('./globs.js');
    matchers.push(pathMatcher(globs, directory));
  }
  if (matchers.length === 0) return undefined;
  return (path, isDirectory) => matchers.some((matches) => matches(path, isDirectory));
}

/** Throws on a bad pattern, so call it before anything runs. Globs are relative to `directory`. */
export async function compileFilters(
  filters: Filters,
  directory: string,
): Promise<CompiledFilters> {
  const wanted = await matcherFor(filters.include, filters.only, directory);
  const unwanted = await matcherFor(filters.exclude, filters.ignore, directory);
  return {
    wanted: wanted && byPath(wanted),
    unwanted: unwanted && byPath(unwanted),
    passes: (path, isDirectory) =>
      (wanted?.(path, isDirectory) ?? true) && !unwanted?.(path, isDirectory),
  };
}
