// Which repository a path is in, and what it is to git: see gitrepository-layout(5).
import { lstatSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { attempt } from '../../base/errors.js';
import { isRoot, nameOf, parentOf } from '../../base/paths.js';
import { raw } from '../../base/text/bytes.js';

export type Role =
  /** Named after its content, so that two of one name are the same. */
  | 'object'
  /** Only makes git faster, and describes the objects or refs that were there when it was made. */
  | 'cache'
  /** A loose ref, or HEAD. */
  | 'ref'
  | 'packed-refs'
  | 'reflog'
  | 'reftable'
  | 'index'
  /** What the latest command left behind, and the next one overwrites. */
  | 'note'
  | 'other';

const ROLES: [RegExp, Role][] = [
  [/^(objects\/(info\/(packs|commit-graph.*)|pack\/multi-pack-index.*)|info\/refs)$/, 'cache'],
  [/^(objects\/([0-9a-f]{2}|pack)\/[^/]+|lfs\/objects\/.+|sharedindex\.\w+)$/, 'object'],
  [/^packed-refs$/, 'packed-refs'],
  [/^reftable\/(tables\.list|[\w-]+\.(ref|log))$/, 'reftable'],
  [/^index$/, 'index'],
  [/^(ORIG_HEAD|FETCH_HEAD|AUTO_MERGE|COMMIT_EDITMSG|gc\.log)$/, 'note'],
];

/** Enough of git-check-ref-format(1) to make it a safe path, and to pass over a .DS_Store. */
export const isRefName = (name: string): boolean =>
  name === 'HEAD' || /^refs(\/(?!\.)[^/\\:\s\0]+(?<!\.lock))+$/.test(name);

/** `name` is that of a file in a git directory, with forward slashes. */
export function roleOf(name: string): Role {
  if (isRefName(name)) return 'ref';
  if (name.startsWith('logs/') && isRefName(name.slice('logs/'.length))) return 'reflog';
  return ROLES.find(([pattern]) => pattern.test(name))?.[1] ?? 'other';
}

/** A linked work tree's own directory, with its HEAD and index, is part of the repository's. */
export const WORK_TREE = /^worktrees\/[^/]+\//;

const FOLDERS = /[\\/](objects|refs|logs|reftable|worktrees)([\\/]|$)|\.git([\\/]|$)/;

const statOf = (path: string) => attempt(() => lstatSync(raw(path), { throwIfNoEntry: false }));

/** As git tells. */
const isRepository = (path: string): boolean =>
  Boolean(statOf(join(path, 'HEAD'))?.isFile()) &&
  ['objects', 'refs'].every((name) => statOf(join(path, name))?.isDirectory());

/**
 * Gives a function that finds the host's repository, bare or not, that a directory is part of. A
 * submodule's is one of its own.
 */
export function gitDirectoryFinder(): (directory: string) => string | undefined {
  const known = new Map<string, string | undefined>();
  const find = (path: string): string | undefined => {
    if (!known.has(path))
      known.set(path, isRepository(path) ? path : isRoot(path) ? undefined : find(parentOf(path)));
    return known.get(path);
  };
  // Most directories are ruled out by their names, at no cost.
  return (directory) => (FOLDERS.test(directory) ? find(directory) : undefined);
}

/**
 * Whether anything may have happened to the repository from `since` on. git changes refs and
 * objects by renaming and removing, so their directories tell. `isAsItWas` may vouch for a file.
 */
export function wasUsedSince(
  repository: string,
  since: number,
  isAsItWas: (path: string) => boolean,
): boolean {
  const isRecent = (path: string): boolean => {
    const ctime = statOf(path)?.ctimeMs ?? Infinity;
    // A time in whole seconds may have been rounded down, on FAT by up to two.
    return (ctime % 1000 === 0 ? ctime + 2000 : ctime) >= since;
  };
  const entriesOf = (path: string) => readdirSync(raw(path), { withFileTypes: true });
  const inTree = (path: string, depth: number): boolean =>
    isRecent(path) ||
    (depth > 0 &&
      entriesOf(path).some(
        (each) => each.isDirectory() && inTree(join(path, each.name), depth - 1),
      ));
  const inGitDirectory = (directory: string): boolean =>
    entriesOf(directory).some(({ name }) => {
      const path = join(directory, name);
      if (name === 'objects') return inTree(path, 1);
      if (name === 'refs' || name === 'reftable') return inTree(path, Infinity);
      if (name === 'worktrees')
        return entriesOf(path).some(
          (each) => each.isDirectory() && inGitDirectory(join(path, each.name)),
        );
      const holdsState = /^(HEAD|packed-refs|index|.+\.lock)$/.test(nameOf(path));
      return holdsState && isRecent(path) && !isAsItWas(path);
    });
  return attempt(() => inGitDirectory(repository)) ?? true;
}
