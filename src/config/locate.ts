// Finds the configuration files. Every run does this, so it only looks, and loads no parser.
import { lstatSync } from 'node:fs';
import { isAbsolute, join } from 'node:path';
import { attempt } from '../base/errors.js';
import { ancestorsOf, childOf } from '../base/paths.js';
import { homeDirectory, uid } from '../base/platform/user.js';
import { raw } from '../base/text/bytes.js';

const PROJECT_FILE = '.whatif.toml';
const STICKY = 0o1000;

export interface ConfigFiles {
  /** What ~ stands for in them. */
  home: string;
  user: string | undefined;
  /** The nearest first. */
  project: string[];
}

/** Whose configuration is meant. */
export interface Person {
  home: string;
  /** $XDG_CONFIG_HOME */
  configHome: string | undefined;
}

export const thisUser = (): Person => ({
  home: homeDirectory(),
  configHome: process.env.XDG_CONFIG_HOME,
});

/** Not through a symlink, so that a broken one is reported and not passed over. */
const entryAt = (path: string) => attempt(() => lstatSync(raw(path), { throwIfNoEntry: false }));

/** Whether or not it exists. Undefined for a user with no home directory. */
export function userFilePath({ home, configHome } = thisUser()): string | undefined {
  const base = configHome && isAbsolute(configHome) ? configHome : join(home, '.config');
  return isAbsolute(base) ? join(base, 'whatif', 'config.toml') : undefined;
}

/** From `cwd` up to the top of its git work tree, or else to the home directory. */
function projectFiles(cwd: string, home: string): string[] {
  const found: string[] = [];
  for (const directory of [cwd, ...ancestorsOf(cwd)]) {
    const path = childOf(directory, PROJECT_FILE);
    const file = entryAt(path);
    // Anybody can leave a file in /tmp.
    const isStrangers = file && file.uid !== uid && (entryAt(directory)?.mode ?? 0) & STICKY;
    if (file && !isStrangers) found.push(path);
    if (directory === home || entryAt(childOf(directory, '.git'))) break;
  }
  return found;
}

/** `cwd` is undefined if the current directory is gone. */
export function findConfigFiles(cwd: string | undefined, person = thisUser()): ConfigFiles {
  const { home } = person;
  const user = userFilePath(person);
  return {
    home,
    user: user !== undefined && entryAt(user) ? user : undefined,
    project: cwd === undefined ? [] : projectFiles(cwd, home),
  };
}
