import { grepPattern } from './grep.js';
import type { Change } from './model.js';
import type { Choice } from './select.js';

export interface Filters {
  /** -I and -E */
  include?: readonly string[] | undefined;
  exclude?: readonly string[] | undefined;
  /** --only and --ignore */
  only?: readonly string[] | undefined;
  ignore?: readonly string[] | undefined;
}

async function matcher(
  patterns: readonly string[] = [],
  globs: readonly string[] = [],
  directory: string,
): Promise<Choice['wanted']> {
  if (patterns.length + globs.length === 0) return undefined;
  const expressions = patterns.map(grepPattern);
  const matchesGlob =
    globs.length > 0 ? (await import('./globs.js')).globMatcher(globs, directory) : undefined;
  return (change: Change) =>
    expressions.some((expression) => expression.test(change.path)) ||
    matchesGlob?.(change) === true;
}

/** Throws on a bad pattern, so call it before anything runs. Globs are relative to `directory`. */
export async function compileFilters(filters: Filters, directory: string): Promise<Choice> {
  return {
    wanted: await matcher(filters.include, filters.only, directory),
    unwanted: await matcher(filters.exclude, filters.ignore, directory),
  };
}
