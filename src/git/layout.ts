// Where git keeps what, as gitrepository-layout(5) describes it. All is read from the host.
import { existsSync, readFileSync, statSync } from 'node:fs';
import { join, resolve, sep } from 'node:path';
import { attempt } from '../base/errors.js';
import { canonical, nameOf, parentOf } from '../base/paths.js';
import { mayRead } from '../base/platform/user.js';
import { decode, raw } from '../base/text/bytes.js';

const LARGEST_READ = 1 << 20;

export const isInGitDirectory = (path: string): boolean => path.includes(`${sep}.git${sep}`);

export const isGitIndex = (path: string): boolean =>
  nameOf(path) === 'index' &&
  (isInGitDirectory(path) || nameOf(parentOf(parentOf(path))) === 'worktrees');

/** A small file without its last line ending. Empty if there is no such file. */
export function readText(file: string): string {
  const stats = attempt(() => statSync(raw(file), { throwIfNoEntry: false }));
  if (!stats?.isFile() || stats.size > LARGEST_READ) return '';
  return attempt(() => decode(readFileSync(raw(file))).replace(/(?<![\r\n])[\r\n]+$/, '')) ?? '';
}

/** Where the `.git` file of a linked work tree or a submodule points. */
function linkedDirectoryOf(workTree: string): string | undefined {
  const pointer = /^gitdir: (.+)$/s.exec(readText(join(workTree, '.git')))?.[1];
  return pointer === undefined ? undefined : canonical(pointer, workTree);
}

/** Where objects and refs are, if the work tree has a `.git` file and the user may read them. */
export function findLinkedRepository(workTree: string): string | undefined {
  const own = linkedDirectoryOf(workTree);
  if (own === undefined) return undefined;
  const common = canonical(readText(join(own, 'commondir')) || '.', own);
  const isRepository = ['HEAD', 'objects', 'refs'].every((name) =>
    existsSync(raw(join(common, name))),
  );
  return isRepository && mayRead(common) ? common : undefined;
}

/** The settings of the work tree with this top. */
export const configPathOf = (workTree: string): string =>
  join(findLinkedRepository(workTree) ?? join(workTree, '.git'), 'config');

/** Where the HEAD and the index of the work tree with this top are. */
export const ownDirectoryOf = (workTree: string): string =>
  linkedDirectoryOf(workTree) ?? join(workTree, '.git');

export const indexPathOf = (workTree: string): string => join(ownDirectoryOf(workTree), 'index');

/** The top of the work tree that an index belongs to. */
export function workTreeOf(indexPath: string): string | undefined {
  const gitDirectory = parentOf(indexPath);
  if (nameOf(gitDirectory) === '.git') return parentOf(gitDirectory);
  const linked = readText(join(gitDirectory, 'gitdir'));
  if (linked) return parentOf(resolve(gitDirectory, linked));
  const ofSubmodule = /^[ \t]*worktree = (.+)/m.exec(readText(join(gitDirectory, 'config')))?.[1];
  return ofSubmodule === undefined ? undefined : resolve(gitDirectory, ofSubmodule.trimEnd());
}
