// Tells the files that a new clone, submodule or linked work tree comes with from those that the
// command has put there itself.
import { join } from 'node:path';
import { attempt } from '../../base/errors.js';
import { canonical, childOf, nearestKey, parentOf, tailOf, withSlashes } from '../../base/paths.js';
import { blobId, hashOfId } from '../../git/blob.js';
import type { ChangedRepositories } from '../../git/history/changed.js';
import { hasHead, isFreshClone } from '../../git/history/index.js';
import { parseIndex } from '../../git/index-file.js';
import type { Repository } from '../../git/repository.js';
import { type Change, sourceOf } from '../../tree/model.js';
import { tryToRead } from '../../tree/version.js';
import { settingsIn } from '../../git/config.js';

/** The tops of the work trees that the changes check out of this repository, with their indexes. */
function* checkoutsOf(repository: Repository): Generator<[top: string, index: string]> {
  const { directory, changes } = repository;
  if (isFreshClone(repository)) {
    const settings = settingsIn(String(repository.read('config', 'next')));
    const elsewhere = settings.find((setting) => setting.startsWith('core.worktree='));
    yield [join(directory, elsewhere?.slice('core.worktree='.length) ?? '..'), 'index'];
  }
  for (const [name, { kind }] of hasHead(repository, 'old') ? changes : []) {
    const folder = kind === 'added' && /^(worktrees\/[^/]+\/)gitdir$/.exec(name)?.[1];
    if (!folder) continue;
    const link = String(repository.read(name, 'next')).trimEnd();
    yield [parentOf(canonical(link, childOf(directory, folder))), `${folder}index`];
  }
}

/** Gives a test of whether a change adds a file just as git has checked it out. */
export function checkoutTest(changed: ChangedRepositories): (change: Change) => boolean {
  let checkouts: Map<string, Map<string, string>> | undefined;
  const read = (repository: Repository): [string, Map<string, string>][] =>
    [...checkoutsOf(repository)].map(([top, name]) => {
      const bytes = repository.read(name, 'next');
      const entries = (bytes && parseIndex(bytes))?.entries ?? [];
      return [top, new Map(Array.from(entries, ({ path, id }) => [path, id]))];
    });
  return (change) => {
    if (change.kind !== 'added') return false;
    // What cannot be read is not known to be a clone.
    checkouts ??= new Map(
      [...changed.all.values()].flatMap((one) => attempt(() => read(one)) ?? []),
    );
    const top = nearestKey(change.path, checkouts);
    const id = top && checkouts.get(top)?.get(withSlashes(tailOf(change.path, top)));
    const bytes = id && tryToRead({ file: sourceOf(changed.set, change) });
    return !!bytes && blobId(bytes, hashOfId(id)) === id;
  };
}
