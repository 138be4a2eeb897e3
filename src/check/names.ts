// Names for paths that are the same on every machine.
import { relative, resolve } from 'node:path';
import { canonical, isBelow, isRoot, isWithin, tailOf, withSlashes } from '../base/paths.js';
import { projectOf } from '../base/fs/project.js';
import { homeDirectory } from '../base/platform/user.js';

/** The directories that names start from. */
export interface Landmarks {
  cwd: string;
  /** The git work tree that `cwd` is in, or else itself. */
  project: string;
  home: string | undefined;
}

export const landmarksAround = (cwd: string): Landmarks => ({
  cwd,
  project: projectOf(cwd),
  home: homeDirectory() ? canonical(homeDirectory()) : undefined,
});

/** The root holds everything, and so counts as neither a project nor a home. */
const liesIn = (path: string, directory: string): boolean =>
  !isRoot(directory) && isWithin(path, directory);

function relativeName(path: string, cwd: string): string {
  const name = withSlashes(isBelow(path, cwd) ? tailOf(path, cwd) : relative(cwd, path) || '.');
  // These would read as the home directory, a comment or an indent.
  return /^(~(\/|$)|[#\s])/.test(name) ? `./${name}` : name;
}

/**
 * In the project, relative to `cwd`; in the home directory, from "~"; elsewhere, absolute. Where
 * one of the two lies in the other, the inner one counts.
 */
export function nameOf(path: string, { cwd, project, home }: Landmarks): string {
  const isInProject = liesIn(path, project);
  if (home !== undefined && liesIn(path, home) && (!isInProject || isBelow(home, project)))
    return path === home ? '~' : `~/${withSlashes(tailOf(path, home))}`;
  return isInProject ? relativeName(path, cwd) : withSlashes(path);
}

/** The reverse of `nameOf`. */
export function pathOf(name: string, { cwd, home }: Landmarks): string {
  const isFromHome = /^~(\/|$)/.test(name);
  return isFromHome ? resolve(home ?? cwd, `.${name.slice(1)}`) : resolve(cwd, name);
}
