// Names for paths that are the same on every machine.
import { relative, resolve, sep } from 'node:path';
import { canonical, isBelow, isRoot, isWithin, tailOf } from '../base/paths.js';
import { projectOf } from '../fs/project.js';
import { homeDirectory } from '../platform/user.js';

export interface Places {
  cwd: string;
  /** The git work tree that `cwd` is in, or else itself. */
  project: string;
  /** Empty if there is none. */
  home: string;
}

export const placesAround = (cwd: string): Places => ({
  cwd,
  project: projectOf(cwd),
  home: homeDirectory() && canonical(homeDirectory()),
});

const withSlashes = (name: string): string => (sep === '/' ? name : name.replaceAll(sep, '/'));

/** In the project, relative to `cwd`; in the home directory, from "~"; elsewhere, absolute. Where one lies in the other, the inner counts. */
export function nameOf(path: string, { cwd, project, home }: Places): string {
  const holds = (directory: string): boolean =>
    directory !== '' && !isRoot(directory) && isWithin(path, directory);
  if (holds(home) && (!holds(project) || isBelow(home, project)))
    return path === home ? '~' : `~/${withSlashes(tailOf(path, home))}`;
  if (!holds(project)) return withSlashes(path);
  const name = withSlashes(isBelow(path, cwd) ? tailOf(path, cwd) : relative(cwd, path) || '.');
  // These would read as the home directory, a comment or an indent.
  return /^(~(\/|$)|[#\s])/.test(name) ? `./${name}` : name;
}

export const pathOf = (name: string, { cwd, home }: Places): string =>
  /^~(\/|$)/.test(name) ? resolve(home, `.${name.slice(1)}`) : resolve(cwd, name);
