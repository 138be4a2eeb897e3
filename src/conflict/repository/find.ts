// Sorts changes by the repositories of the host that they lie in.
import { statSync } from 'node:fs';
import { attempt } from '../../base/errors.js';
import { raw } from '../../base/text/bytes.js';
import { addTo } from '../../base/lists.js';
import { parentOf, tailOf, withSlashes } from '../../base/paths.js';
import { gitDirectoryFinder } from '../../git/unit/places.js';
import type { Change } from '../../tree/model.js';
import { type Changes, indexOf, type StreamedSet } from '../../tree/stream.js';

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

/** See `ChangeSet.since`. Zero where the filesystem cannot tell. */
export function sinceOf({ since, directory }: StreamedSet): number {
  if (since !== undefined) return since;
  const stats = attempt(() => statSync(raw(directory)));
  // For want of a time of birth, Node may give the ctime.
  return stats && stats.birthtimeMs < stats.ctimeMs ? stats.birthtimeMs : 0;
}
