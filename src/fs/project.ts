// Which project a directory belongs to.
import { existsSync, statSync } from 'node:fs';
import { attempt } from '../base/errors.js';
import { canonical, childOf, isRoot, parentOf } from '../base/paths.js';
import { homeDirectory } from '../platform/user.js';
import { raw } from '../text/bytes.js';

/** Gives a function from a host directory to the top of the work tree that it is in. */
export function repositoryFinder(): (directory: string) => string | undefined {
  const known = new Map<string, string | undefined>();
  const isTop = (directory: string): boolean => {
    const marker = childOf(directory, '.git');
    return (
      existsSync(raw(marker)) &&
      (existsSync(raw(childOf(marker, 'HEAD'))) ||
        attempt(() => statSync(raw(marker)).isFile()) === true)
    );
  };
  return function find(directory): string | undefined {
    if (!known.has(directory))
      known.set(
        directory,
        isTop(directory) ? directory : isRoot(directory) ? undefined : find(parentOf(directory)),
      );
    return known.get(directory);
  };
}

/** The git work tree that a command ran in, or else its directory. A repository of dotfiles does not make all of home one project. */
export function projectOf(cwd: string): string {
  const root = repositoryFinder()(cwd);
  return root === undefined || isRoot(root) || root === canonical(homeDirectory()) ? cwd : root;
}
