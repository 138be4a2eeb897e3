// Finds the git work tree, and so the project, that a directory belongs to.
import { existsSync, statSync } from 'node:fs';
import { attempt } from '../errors.js';
import { canonical, childOf, isRoot, parentOf } from '../paths.js';
import { homeDirectory } from '../platform/user.js';
import { raw } from '../text/bytes.js';

/** Its ".git" is a repository or, in a linked work tree or a submodule, a file that names one. */
function isWorkTreeTop(directory: string): boolean {
  const git = childOf(directory, '.git');
  if (!existsSync(raw(git))) return false;
  if (existsSync(raw(childOf(git, 'HEAD')))) return true;
  return attempt(() => statSync(raw(git)).isFile()) ?? false;
}

/** Gives a function from a host directory to the top of its work tree. It remembers its answers. */
export function repositoryFinder(): (directory: string) => string | undefined {
  const tops = new Map<string, string | undefined>();
  // A loop and no recursion, since a tree may be deeper than the stack.
  return (start) => {
    const passed: string[] = [];
    let directory = start;
    while (!tops.has(directory)) {
      const parent = parentOf(directory);
      if (isWorkTreeTop(directory)) {
        tops.set(directory, directory);
      } else if (parent === directory) {
        tops.set(directory, undefined);
      } else {
        passed.push(directory);
        directory = parent;
      }
    }
    const top = tops.get(directory);
    for (const below of passed) tops.set(below, top);
    return top;
  };
}

/**
 * The git work tree that a command ran in, or else its directory. A repository of dotfiles does
 * not make all of the home directory one project.
 */
export function projectOf(cwd: string): string {
  const top = repositoryFinder()(cwd);
  if (top === undefined || isRoot(top) || top === canonical(homeDirectory())) return cwd;
  return top;
}
