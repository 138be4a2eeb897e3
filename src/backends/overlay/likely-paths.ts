// Guesses the paths that a command will use, from its arguments and its environment. The paths are
// absolute, and only `canonicalPaths` resolves their symlinks.
import { isAbsolute, resolve } from 'node:path';
import { canonical, isBelow, isWithinAny } from '../../base/paths.js';
import { mountOf, type MountTable } from '../../base/platform/mounts.js';
import { lookUp } from '../../base/platform/own-process.js';
import type { Command } from '../backend.js';
import { isRemote } from './layout.js';

const TEMPORARY_DIRECTORIES = ['/tmp', '/var/tmp'];
const DIRECTORY_VARIABLES = [
  'HOME',
  'TMPDIR',
  'XDG_RUNTIME_DIR',
  'XDG_CACHE_HOME',
  'XDG_CONFIG_HOME',
  'XDG_DATA_HOME',
  'XDG_STATE_HOME',
];
const MOST_NAMED_PATHS = 32;
const PATH_MAX = 4096;
const SHELL_SEPARATORS = /[\s'"=<>;|&()]+/;

/** Each word, and each piece of it that a shell line or an "=" would make a word of its own. */
export const piecesOf = (words: readonly string[]): string[] =>
  words
    .flatMap((word) => [word, ...word.split(SHELL_SEPARATORS)])
    .filter((word) => word.length < PATH_MAX);

/** The paths among the arguments that can lead out of the current directory. */
export function namedPaths({ arguments: words, cwd }: Command): string[] {
  const paths = piecesOf(words.slice(1)).filter((word) => /^(\/|\.\.\/)./.test(word));
  return [...new Set(paths)].slice(0, MOST_NAMED_PATHS).map((path) => resolve(cwd, path));
}

/** Directories that programs write to without being told, apart from the current one. */
export function usualDirectories({ environment }: Command): string[] {
  const fromVariables = DIRECTORY_VARIABLES.flatMap((name) => lookUp(environment, name) ?? []);
  return [...TEMPORARY_DIRECTORIES, ...fromVariables].filter((path) => isAbsolute(path));
}

/** The other paths among the arguments: below the current directory, or the home. */
export function nearPaths({ arguments: words, cwd, environment }: Command): string[] {
  const home = lookUp(environment, 'HOME') ?? cwd;
  const paths = piecesOf(words.slice(1))
    .filter((word) => word.includes('/') && !/^(\/|\.\.\/)|\s|:\/\//.test(word))
    .map((word) => word.replace(/^(~|\$HOME)(?=\/)/, () => home));
  return [...new Set(paths)].slice(0, MOST_NAMED_PATHS).map((path) => resolve(cwd, path));
}

/**
 * The directories of PATH in the home. A program that runs from one keeps those above it in use.
 */
export function programDirectories({ environment }: Command): string[] {
  const home = lookUp(environment, 'HOME') ?? '';
  const directories = (lookUp(environment, 'PATH') ?? '').split(':');
  return isAbsolute(home) ? directories.filter((path) => isBelow(path, home)) : [];
}

/** Resolves symlinks, and leaves out the paths where a look could hang. */
export function canonicalPaths(
  paths: string[],
  unusable: readonly string[],
  mounts: MountTable,
): string[] {
  return paths
    .filter((path) => !isWithinAny(path, unusable) && mountOf(path, mounts)?.type !== 'autofs')
    .map((path) => canonical(path));
}

/** Undefined if a search there would wait for a server. */
export function localHome({ environment }: Command, mounts: MountTable): string | undefined {
  const isLocal = (path: string): boolean => {
    const mount = mountOf(path, mounts);
    return mount !== undefined && !isRemote(mount);
  };
  const given = [lookUp(environment, 'HOME') ?? ''].filter((path) => path.startsWith('/'));
  return canonicalPaths(given.filter(isLocal), [], mounts).find(isLocal);
}
