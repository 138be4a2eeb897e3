// In a git repository, the steps have an order: objects come before what needs them, and go after
// it. So git can read the repository after any step, even if nothing ever finishes the commit.
import { findRepositories } from '../../conflict/repository/find.js';
import type { Changes } from '../../tree/stream.js';

export type RepositoryPart = 'objects' | 'rest';

/** By path. It leaves out a repository in which something must go before another can come. */
export function partsOfRepositories(changes: Changes): Map<string, RepositoryPart> {
  const parts = new Map<string, RepositoryPart>();
  for (const named of findRepositories(changes).values()) {
    const spellings = new Set([...named.keys()].map((name) => name.normalize().toLowerCase()));
    if (spellings.size < named.size || [...named.values()].some(({ kind }) => kind === 'replaced'))
      continue;
    for (const [name, { path }] of named)
      parts.set(path, name.startsWith('objects/') ? 'objects' : 'rest');
  }
  return parts;
}
