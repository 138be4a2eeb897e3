// What is private in a sandbox. That only ever grows, from run to run.
import { isDeepStrictEqual } from 'node:util';
import type { PrivateRules } from '../../store/state.js';
import { type PathMatcher, pathMatcher } from '../../tree/globs.js';
import { placeOf } from '../agent/places.js';
import type { RunOptions } from '../options/given.js';
import { isAgent } from '../options/profiles.js';

const including = <T>(items: T[], item: T | undefined): T[] =>
  !item || items.some((other) => isDeepStrictEqual(other, item)) ? items : [...items, item];

/** The rules of the earlier runs, with those of this one. `environment` is the command's. */
export function rulesWith(
  { globs, agents }: PrivateRules = { globs: [], agents: [] },
  { private: given, profile, cwd }: RunOptions,
  environment: readonly string[],
): PrivateRules {
  return {
    globs: including(globs, given && { cwd, globs: [...given] }),
    agents: including(agents, isAgent(profile) ? placeOf(profile, environment, cwd) : undefined),
  };
}

/** Throws on a bad glob. What --persist names is for the host, even if a profile would drop it. */
export function privateMatcher(
  { globs }: PrivateRules,
  { persist, cwd }: Partial<Pick<RunOptions, 'persist' | 'cwd'>>,
): PathMatcher {
  const matchers = globs.map((given) => pathMatcher(given.globs, given.cwd));
  const isPersisted = persist && cwd !== undefined ? pathMatcher(persist, cwd) : undefined;
  return (...entry) => matchers.some((matches) => matches(...entry)) && !isPersisted?.(...entry);
}
