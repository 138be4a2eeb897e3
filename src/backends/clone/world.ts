// What surrounds the clone: its place, the command's variables, and its private directories.
import { mkdirSync, readdirSync, statSync, symlinkSync } from 'node:fs';
import { delimiter, isAbsolute, join } from 'node:path';
import { attempt } from '../../base/errors.js';
import {
  ancestorsOf,
  canonical,
  childOf,
  isBelow,
  isWithin,
  isWithinAny,
  nameOf,
  parentOf,
  rebase,
} from '../../base/paths.js';
import { isWindows, platform } from '../../platform/index.js';
import { lookUp, withVariables } from '../../platform/own-process.js';
import { decode, raw } from '../../text/bytes.js';

const MOST_NEIGHBOURS = 500;

/** Behind a fence the clone has the scope's whole path, so that `..` can show the real neighbours. */
export const placeOf = (scope: string, fenced: boolean): string =>
  join('tree', fenced ? scope : nameOf(scope));

export function link(target: string, path: string): void {
  // A junction needs no privilege on Windows. Elsewhere the type is ignored.
  symlinkSync(
    raw(target),
    raw(path),
    attempt(() => statSync(raw(target)).isDirectory()) ? 'junction' : 'file',
  );
}

/** Makes `../other` readable, as it would be. The fence refuses writes there, as it does at the real path. */
export function linkNeighbours(scope: string, clone: string): void {
  let [inner, mirror] = [scope, clone];
  for (const directory of ancestorsOf(scope)) {
    mirror = parentOf(mirror);
    const names = attempt(() => readdirSync(raw(directory), 'buffer').map(decode)) ?? [];
    for (const name of names.length <= MOST_NEIGHBOURS ? names : []) {
      if (name !== nameOf(inner))
        attempt(() => symlinkSync(raw(childOf(directory, name)), raw(childOf(mirror, name))));
    }
    inner = directory;
  }
}

/** By variable, where each cache is when that is not set. Most tools on Linux follow the first. */
export function usualCaches(
  platform: NodeJS.Platform,
  home: string,
  localAppData: string,
): Record<string, string> {
  const library = platform === 'darwin' ? join(home, 'Library', 'Caches') : undefined;
  return {
    XDG_CACHE_HOME: join(home, '.cache'),
    npm_config_cache: platform === 'win32' ? join(localAppData, 'npm-cache') : join(home, '.npm'),
    ...(library && {
      npm_config_devdir: join(library, 'node-gyp'),
      YARN_CACHE_FOLDER: join(library, 'Yarn'),
      PIP_CACHE_DIR: join(library, 'pip'),
      GOCACHE: join(library, 'go-build'),
    }),
  };
}

export interface World {
  scope: string;
  clone: string;
  cwd: string;
  temp: string;
  cache: string;
  shared: readonly string[];
}

/** A cache in the scope is cloned with it. One that is shared stays real, and so does a shared part of one. */
function cacheVariables(
  environment: readonly string[],
  { scope, clone, cache, shared }: World,
): Record<string, string> {
  const home = lookUp(environment, isWindows ? 'USERPROFILE' : 'HOME') ?? '';
  const variables: Record<string, string> = {};
  for (const [usualName, usual] of Object.entries(
    usualCaches(platform, home, lookUp(environment, 'LOCALAPPDATA') ?? home),
  )) {
    // npm reads its variables in any case.
    const name =
      [usualName.toUpperCase(), usualName].find((each) => lookUp(environment, each)) ?? usualName;
    const given = lookUp(environment, name);
    if (given && !isAbsolute(given)) continue;
    const real = canonical(given || usual);
    if (isWithinAny(real, shared)) continue;
    const own =
      given && isWithin(real, scope)
        ? rebase(real, scope, clone)
        : join(cache, usualName.toLowerCase());
    variables[name] = own;
    if (!isWithin(own, cache)) continue;
    mkdirSync(raw(own), { recursive: true, mode: 0o700 });
    for (const path of shared.filter((each) => isBelow(each, real))) {
      attempt(
        () => (
          mkdirSync(raw(parentOf(rebase(path, real, own))), { recursive: true }),
          link(path, rebase(path, real, own))
        ),
      );
    }
  }
  return variables;
}

/** Makes the private directories, and gives the environment that leads to them. */
export function furnish(environment: readonly string[], world: World): string[] {
  const { clone, cwd, temp, cache } = world;
  for (const directory of [temp, cache]) mkdirSync(raw(directory), 0o700);
  // Otherwise git would look for a repository above the clone, among the sandbox's parents.
  const ceilings = [parentOf(clone), lookUp(environment, 'GIT_CEILING_DIRECTORIES')]
    .filter(Boolean)
    .join(delimiter);
  const variables = {
    PWD: cwd,
    TMPDIR: temp,
    TMP: temp,
    TEMP: temp,
    GIT_CEILING_DIRECTORIES: ceilings,
    ...cacheVariables(environment, world),
  };
  return withVariables(environment, variables);
}
