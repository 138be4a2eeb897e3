// Sorts changes by the repositories of the host that they lie in.
import { addTo } from '../../base/lists.js';
import { parentOf, tailOf, withSlashes } from '../../base/paths.js';
import { gitDirectoryFinder } from '../../git/unit/places.js';
import type { Change } from '../../tree/model.js';
import { type Changes, indexOf } from '../../tree/stream.js';

/** By their names in a git directory, with forward slashes. */
export type NamedChanges = Map<string, Change>;

/** By the repository's directory. One that is moved or removed as a whole is only files. */
export function findRepositories(changes: Changes): Map<string, NamedChanges> {
  const repositoryOf = gitDirectoryFinder();
  const found = new Map<string, Change[]>();
  if (indexOf(changes).some(({ path }) => repositoryOf(parentOf(path)) !== undefined)) {
    for (const change of changes) {
      const repository = repositoryOf(parentOf(change.path));
      if (repository !== undefined) addTo(found, repository, change);
    }
  }
  const repositories = new Map<string, NamedChanges>();
  for (const [directory, inside] of found) {
    const named = new Map(inside.map((each) => [withSlashes(tailOf(each.path, directory)), each]));
    const isGone = named.has('HEAD') && !named.get('HEAD')?.after;
    if (!isGone && inside.every(({ origin }) => origin === undefined))
      repositories.set(directory, named);
  }
  return repositories;
}
