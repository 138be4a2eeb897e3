// Finds the repositories, bare or not, in whose own directories a list of changes does something.
import { existsSync } from 'node:fs';
import {
  byParent,
  childOf,
  isRoot,
  nameOf,
  parentOf,
  tailOf,
  withSlashes,
} from '../../base/paths.js';
import { isDirectory } from '../../base/fs/stat.js';
import { addTo } from '../../base/lists.js';
import { forEachYielding } from '../../base/progress.js';
import { raw } from '../../base/text/bytes.js';
import { type Change, type ChangeSet, originOf, statOf, withOrigin } from '../../tree/model.js';
import { flatten, toHostPaths } from '../../tree/renames.js';
import { type Changes, indexOf } from '../../tree/stream.js';
import { ownDirectoryOf } from '../layout.js';
import { Repository } from '../repository.js';
import { WorkTreeStatus } from '../status.js';

export type ChangesPlace = Pick<ChangeSet, 'directory' | 'isPast'>;

/** Gives a function from a host path to the git directory that it lies in, now or afterwards. */
function gitDirectoryFinder(index: readonly Change[]): (path: string) => string | undefined {
  const changed = new Map<string, Change>();
  for (const change of index) if (isDirectory(statOf(change))) changed.set(change.path, change);
  const isGitDirectory = (directory: string): boolean => {
    if (nameOf(directory) === '.git') return true;
    const has = (name: string): boolean => changed.has(childOf(directory, name));
    if (has('objects') && has('refs') && (has('hooks') || has('refs/heads'))) return true;
    if (changed.get(directory)?.kind === 'added') return false;
    return ['HEAD', 'objects', 'refs'].every((name) => existsSync(raw(childOf(directory, name))));
  };
  const find = byParent((directory): string | undefined => {
    if (isGitDirectory(directory)) return directory;
    return isRoot(directory) ? undefined : find(directory);
  });
  return find;
}

/** All paths here are the host's: a repository that is moved as a whole counts as staying. */
export class ChangedRepositories {
  /** By git directory. A submodule's is one of its own. */
  readonly all = new Map<string, Repository>();
  /** By git directory, the renames of folders in it. Its repository has those file by file. */
  readonly renames = new Map<string, Change[]>();
  readonly gitDirectoryOf: (path: string) => string | undefined;
  readonly #workTrees = new Map<string, WorkTreeStatus>();
  #toHost = (path: string): string => path;

  constructor(
    readonly set: ChangesPlace,
    readonly changes: Changes,
  ) {
    this.gitDirectoryOf = gitDirectoryFinder(indexOf(changes));
  }

  hostPathOf(change: Change): string {
    return change.origin ?? this.#toHost(change.path);
  }

  /** Also for one that the changes leave alone. */
  at(directory: string): Repository {
    return this.all.get(directory) ?? new Repository(directory, this.set, []);
  }

  /** Of the work tree with this top. */
  statusOf(root: string): WorkTreeStatus {
    let status = this.#workTrees.get(root);
    if (status) return status;
    const own = ownDirectoryOf(root);
    const common = this.gitDirectoryOf(childOf(own, 'HEAD')) ?? own;
    const folder = own === common ? '' : `${withSlashes(tailOf(own, common))}/`;
    status = new WorkTreeStatus(root, this.at(common), folder);
    this.#workTrees.set(root, status);
    return status;
  }

  async gather(): Promise<this> {
    const outer: Change[] = [];
    for (const change of indexOf(this.changes)) {
      if (change.kind !== 'renamed') continue;
      const directory = this.gitDirectoryOf(originOf(change)) ?? this.gitDirectoryOf(change.path);
      if (directory === undefined) outer.push(change);
      else addTo(this.renames, directory, change);
    }
    if (outer.length > 0) this.#toHost = toHostPaths(outer);

    const found = new Map<string, Change[]>();
    await forEachYielding(this.changes, (change) => {
      const directory =
        this.gitDirectoryOf(this.hostPathOf(change)) ??
        (change.origin === undefined ? undefined : this.gitDirectoryOf(change.path));
      if (directory === undefined) return;
      const path = this.#toHost(change.path);
      addTo(found, directory, withOrigin({ ...change, path }, this.hostPathOf(change)));
    });
    for (const [directory, changes] of found)
      this.all.set(directory, new Repository(directory, this.set, await flatten(changes)));
    return this;
  }

  /** The changes at these host paths, in one pass. */
  async changesAt(paths: ReadonlySet<string>): Promise<Map<string, Change>> {
    const directories = new Set([...paths].map(parentOf));
    const found = new Map<string, Change>();
    await forEachYielding(paths.size > 0 ? this.changes : [], (change) => {
      const path = this.hostPathOf(change);
      if (directories.has(parentOf(path)) && paths.has(path)) found.set(path, change);
    });
    return found;
  }
}

/** The impacts and the findings of one list of changes both ask. */
const known = new WeakMap<Changes, Promise<ChangedRepositories>>();

export function repositoriesOf(set: ChangesPlace, changes: Changes): Promise<ChangedRepositories> {
  const found = known.get(changes) ?? new ChangedRepositories(set, changes).gather();
  known.set(changes, found);
  return found;
}
