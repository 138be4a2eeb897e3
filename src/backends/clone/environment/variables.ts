// The variables that lead the command to its clone, and to private directories for what it would
// otherwise write outside: temporary files and caches.
import { mkdirSync } from 'node:fs';
import { delimiter, isAbsolute, join } from 'node:path';
import { attempt } from '../../../base/errors.js';
import {
  canonical,
  isBelow,
  isWithin,
  isWithinAny,
  parentOf,
  rebase,
} from '../../../base/paths.js';
import { isWindows, platform as thisPlatform } from '../../../base/platform/index.js';
import { lookUp, withVariables } from '../../../base/platform/own-process.js';
import { raw } from '../../../base/text/bytes.js';
import type { PathPair } from '../relocate/path-map.js';
import { linkToHost } from './layout.js';

export interface CommandPlaces {
  scope: string;
  clone: string;
  /** The current directory in the clone. */
  cwd: string;
  temp: string;
  /** Holds a directory for each private cache. */
  cache: string;
  shared: readonly string[];
}

/** pnpm keeps its store here. If it cannot, it makes one in the project. */
function pnpmHome(platform: NodeJS.Platform, home: string, environment: readonly string[]): string {
  const dataHome = lookUp(environment, 'XDG_DATA_HOME');
  if (dataHome) return join(dataHome, 'pnpm');
  if (platform === 'darwin') return join(home, 'Library', 'pnpm');
  if (platform === 'win32') return join(lookUp(environment, 'LOCALAPPDATA') ?? home, 'pnpm');
  return join(home, '.local', 'share', 'pnpm');
}

/** By variable, where each cache is when that is not set. Most tools on Linux follow the first. */
export function usualCaches(
  platform: NodeJS.Platform,
  environment: readonly string[],
): Record<string, string> {
  const home = lookUp(environment, platform === 'win32' ? 'USERPROFILE' : 'HOME') ?? '';
  const localAppData = lookUp(environment, 'LOCALAPPDATA') ?? home;
  const everywhere = {
    XDG_CACHE_HOME: join(home, '.cache'),
    npm_config_cache: platform === 'win32' ? join(localAppData, 'npm-cache') : join(home, '.npm'),
    PNPM_HOME: pnpmHome(platform, home, environment),
  };
  if (platform !== 'darwin') return everywhere;
  const library = join(home, 'Library', 'Caches');
  return {
    ...everywhere,
    npm_config_devdir: join(library, 'node-gyp'),
    YARN_CACHE_FOLDER: join(library, 'Yarn'),
    PIP_CACHE_DIR: join(library, 'pip'),
    GOCACHE: join(library, 'go-build'),
  };
}

/** It starts empty, but for links to the shared parts of the real one. */
function makePrivateCache({ inRun, onHost }: PathPair, shared: readonly string[]): void {
  mkdirSync(raw(inRun), { recursive: true, mode: 0o700 });
  for (const path of shared.filter((each) => isBelow(each, onHost))) {
    const link = rebase(path, onHost, inRun);
    // This fails for a path within another shared one, which its link serves already.
    attempt(() => {
      mkdirSync(raw(parentOf(link)), { recursive: true });
      linkToHost(path, link);
    });
  }
}

/** Makes the private caches. Gives the command's environment, and what each cache stands for. */
export function prepareEnvironment(
  environment: readonly string[],
  { scope, clone, cwd, temp, cache, shared }: CommandPlaces,
): { environment: string[]; caches: PathPair[] } {
  // Otherwise git would look for a repository above the clone, among the sandbox's parents.
  const ceilings = [parentOf(clone), lookUp(environment, 'GIT_CEILING_DIRECTORIES')];
  const variables: Record<string, string> = {
    PWD: cwd,
    TMPDIR: temp,
    TMP: temp,
    TEMP: temp,
    GIT_CEILING_DIRECTORIES: ceilings.filter(Boolean).join(delimiter),
  };
  // zsh ignores TMPDIR, and writes its here-documents to files with this prefix.
  if (!isWindows) variables.TMPPREFIX = join(temp, 'zsh');

  mkdirSync(raw(cache), 0o700);
  const caches: PathPair[] = [];
  for (const [usualName, usualPlace] of Object.entries(usualCaches(thisPlatform, environment))) {
    // npm reads its variables in any case.
    const name = lookUp(environment, usualName.toUpperCase()) ? usualName.toUpperCase() : usualName;
    const given = lookUp(environment, name);
    if (given && !isAbsolute(given)) continue;
    const onHost = canonical(given || usualPlace);
    if (isWithinAny(onHost, shared)) continue;
    if (given && isWithin(onHost, scope)) {
      variables[name] = rebase(onHost, scope, clone);
      continue;
    }
    const pair = { inRun: join(cache, usualName.toLowerCase()), onHost };
    makePrivateCache(pair, shared);
    caches.push(pair);
    variables[name] = pair.inRun;
  }
  return { environment: withVariables(environment, variables), caches };
}
